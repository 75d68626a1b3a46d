"""The services that all three fronts stand on: buckets, objects and multipart uploads."""
