"""Which date a night is for: never after today, and never backwards unless asked for."""

from datetime import date

from nightrisk.config.portfolio import RunSettings
from nightrisk.errors import InputError
from nightrisk.pipeline.context import JobContext
from nightrisk.sources import calendars
from nightrisk.sources.source import PriceSource
from nightrisk.store.runs import latest_run


def refuse_future(source: PriceSource, calendar: str, day: date) -> None:
    """Refuse a date that has not come, or whose close a live source cannot have yet."""
    if source.is_live:
        last_closed = source.default_day(calendar)
        if calendars.next_session(calendar, last_closed) <= day:
            raise InputError(
                f"{calendar} has not yet closed on {day}. Its last closed day is {last_closed}."
            )
    if day > (now := calendars.today(calendar, source.clock())):
        raise InputError(f"{day} is after today, which is {now} on {calendar}. Correct the date.")


def night_date(
    context: JobContext, source: PriceSource, settings: RunSettings, asked: date | None
) -> date:
    """The date asked for, or else the source's, if the record can go on from there."""
    day = asked or source.default_day(settings.calendar)
    with context.database.reading() as connection:
        latest = latest_run(connection, settings.name, nights_only=True)
    if latest is None:
        return day
    undo = f"`nightrisk void {latest.run_id} --by NAME --note TEXT`"
    if latest.as_of > calendars.today(settings.calendar, context.clock()):
        raise InputError(
            f"Run {latest.run_id} is dated {latest.as_of}, after today, so new positions and "
            f"breaches would go unrecorded. Withdraw it with {undo}, or correct the clock."
        )
    if asked is None and day < latest.as_of:
        raise InputError(
            f"The prices end on {day}, but {latest.as_of} has been run already. Bring them "
            f"up to date, or give --as-of {day} to run that day. If the later date was a mistake, "
            f"withdraw it with {undo}."
        )
    return day
