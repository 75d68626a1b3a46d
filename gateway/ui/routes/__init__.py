"""The dashboard's pages and actions, a module for each part."""
