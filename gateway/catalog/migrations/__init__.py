"""Alembic migrations. A gateway applies them at start, under the catalog's write lock."""

from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from alembic.util import CommandError
from sqlalchemy import Connection, text

from gateway.errors import CatalogUpgraded
from nodes.errors import StartupError

_VERSION = text("SELECT version_num FROM alembic_version")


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


def check_current(db: Connection) -> None:
    """Raises CatalogUpgraded if another gateway has migrated the schema since we opened it."""
    if db.execute(_VERSION).scalars().all() != [_our_version()]:
        raise CatalogUpgraded


@cache
def _our_version() -> str | None:
    return ScriptDirectory(Path(__file__).parent).get_current_head()
