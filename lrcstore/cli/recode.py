"""`lrcstore recode`."""

from typing import Annotated

import typer

from lrcstore import Client, models
from lrcstore.cli.connection import connected
from lrcstore.cli.errors import CommandError
from lrcstore.cli.options import Json, Location, Wait
from lrcstore.cli.output import print_json, say, show, table
from lrcstore.cli.progress import bar, outliving_ctrl_c, polling
from lrcstore.cli.text import count, size


@connected
def recode(
    client: Client,
    location: Annotated[
        str | None, typer.Argument(metavar="[BUCKET[/PREFIX]]", help="The objects to move.")
    ] = None,
    code: Annotated[str | None, typer.Option(metavar="SPEC", help="Their new code.")] = None,
    wait: Wait = True,
    listing: Annotated[bool, typer.Option("--list", help="List the latest recodes.")] = False,
    follow: Annotated[int | None, typer.Option(metavar="ID", help="Wait for a recode.")] = None,
    cancel: Annotated[int | None, typer.Option(metavar="ID", help="Stop a recode.")] = None,
    as_json: Json = False,
) -> None:
    """Move stored objects to another code. They stay readable throughout."""
    modes = (location is not None, listing, follow is not None, cancel is not None)
    if sum(modes) != 1 or (location is None) != (code is None):
        raise typer.BadParameter(
            "give BUCKET[/PREFIX] with --code, or --list, --follow or --cancel"
        )
    if location is not None and code is not None:
        started = client.start_recode(*Location.parse(location), code=code)
        _report(_follow(client, started) if wait else started, as_json)
    elif follow is not None:
        _report(_follow(client, client.recode(follow)), as_json)
    elif cancel is not None:
        client.cancel_recode(cancel)
        stopped = client.recode(cancel)
        if as_json:
            print_json(stopped)
        elif stopped.state == "cancelled":
            say(f"Stopped recode {cancel} after {_progress(stopped)}.")
        else:
            say(f"Recode {cancel} had ended already.")
    else:
        _list(client.recodes(), as_json)


def _follow(client: Client, started: models.Recode) -> models.Recode:
    sizes = {} if started.prefix else {bucket.name: bucket.bytes for bucket in client.buckets()}
    reminder = f"The recode goes on; --follow {started.id} or --cancel {started.id} returns to it."
    known_problem = None
    with (
        outliving_ctrl_c(reminder),
        bar("Recoding", sizes.get(started.bucket)) as progress,
    ):
        for state in polling(lambda: client.recode(started.id)):
            progress.update(state.bytes)
            if state.finished_at is not None:
                break
            if state.problem not in (None, known_problem):
                waiting = "waiting: " if state.state == "waiting" else ""
                progress.note(f"warning: {waiting}{state.problem}")
                known_problem = state.problem
    return state


def _report(job: models.Recode, as_json: bool) -> None:
    where = Location(job.bucket, job.prefix)
    if as_json:
        print_json(job)
    elif job.finished_at is None:
        say(f"Recode {job.id} has started; `lrcstore recode --follow {job.id}` waits for it.")
    elif job.state != "cancelled":
        outcomes = (
            f"{job.rewritten:,} rewritten, {job.extended:,} extended, {job.skipped:,} skipped"
        )
        say(f"Recoded {where} to {job.code}: {outcomes} ({size(job.bytes)}).")
    if job.state == "cancelled":
        raise CommandError(
            f"recode {job.id} was cancelled after {_progress(job)}; start another for the rest"
        )
    if job.failed:
        raise CommandError(f"{count(job.failed, 'object')} kept the old code; {job.problem}")


def _list(jobs: list[models.Recode], as_json: bool) -> None:
    rows = [
        (job.id, Location(job.bucket, job.prefix), job.code, _progress(job), _state(job))
        for job in jobs
    ]
    if as_json:
        print_json({"recodes": jobs})
    elif rows:
        show(table([">Id", "Objects", "To", ">Done", "State"], rows))
    else:
        say("There are no recodes.", stderr=True)


def _state(job: models.Recode) -> str:
    if job.state == "waiting":
        return f"waiting: {job.problem}"
    return f"{job.state}, {job.failed:,} failed" if job.failed else job.state


def _progress(job: models.Recode) -> str:
    handled = job.rewritten + job.extended + job.skipped + job.failed
    return f"{count(handled, 'object')} ({size(job.bytes)})"
