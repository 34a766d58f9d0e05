"""Runs the revisions on the connection, and under the lock, that `flexval_service.store.migrate` holds."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
context.run_migrations()
