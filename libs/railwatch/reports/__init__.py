"""Terminal summaries, HTML reports and CSV exports, for any kind of analysis."""
