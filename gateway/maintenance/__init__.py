"""Background jobs. Each does its work in short steps that are safe to repeat or interrupt."""
