"""Alembic migrations. A gateway applies them at start, under the catalog's write lock."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import Connection

from nodes.errors import StartupError


def alembic_config(db: Connection) -> Config:
    config = Config(attributes={"connection": db})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    return config


def migrate(db: Connection) -> None:
    try:
        command.upgrade(alembic_config(db), "head")
    except CommandError as error:
        raise StartupError(
            f"it was written by a newer lrcstore ({error}); upgrade this gateway"
        ) from error
