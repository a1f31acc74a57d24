"""The HTML routes. The server draws all but the chart; the script fetches it again."""
