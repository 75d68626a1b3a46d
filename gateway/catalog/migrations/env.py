"""Alembic's entry point. The caller owns the connection and the transaction."""

from alembic import context

from gateway.catalog.schema import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata)
context.run_migrations()
