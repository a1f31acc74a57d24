"""What only a whole line shows: a slow decline under the weather, and trains that jump."""
