"""The S3 front: Amazon's wire protocol over the same services as the REST API."""
