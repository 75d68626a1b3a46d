"""The dashboard, under /ui/."""
