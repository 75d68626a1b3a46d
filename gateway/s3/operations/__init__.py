"""One module for each family of S3 operations. A handler takes a Call and returns a Response."""
