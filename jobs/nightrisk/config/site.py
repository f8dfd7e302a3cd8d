"""Where the job runs: its database, prices, reports, mail, timetable and cores."""

import datetime as dt
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from nightrisk.config.section import Address, Section


class DatabaseSection(Section):
    url: SecretStr = SecretStr("sqlite:///nightrisk.db")


class FilesSection(Section):
    """Settles what a price or positions file leaves ambiguous."""

    date_order: Literal["day-first", "month-first"] | None = None
    decimal: Literal[".", ","] | None = None


class PricesSection(Section):
    source: Literal["yahoo", "csv"] = "yahoo"
    files: tuple[str, ...] = ()
    fx_lag_days: int | None = Field(default=None, ge=0, le=1)
    start: dt.date = dt.date(2007, 1, 1)
    attempts: int = Field(default=3, ge=1, le=10)
    deadline_seconds: float = Field(default=1800, gt=0)

    @field_validator("files", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return (value,) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _has_files(self) -> Self:
        if self.source == "csv" and not self.files:
            raise ValueError('needs files = ["prices.csv"] when its source is "csv"')
        return self


ReportSection = Literal["summary", "drivers", "backtest", "stress", "rebalance", "models"]


class ReportsSection(Section):
    """`note` is printed on each report and mail. `templates` is a folder of overrides."""

    dir: Path = Path("reports")
    firm: str = ""
    note: str = ""
    logo: Path | None = None
    templates: Path | None = None
    sections: tuple[ReportSection, ...] = Field(
        default=("summary", "drivers", "backtest", "stress", "rebalance", "models"), min_length=1
    )


class MailSection(Section):
    host: str | None = None
    port: int | None = Field(default=None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: str = "nightrisk@localhost"
    username: str | None = None
    password_env: str | None = None
    ca_file: Path | None = None
    timeout_seconds: float = Field(default=60, gt=0)
    outbox: Path = Path("outbox")


class ScheduleSection(Section):
    time: dt.time = dt.time(18, 30)
    timezone: str | None = None
    deadline: dt.time = dt.time(6, 30)
    heartbeat_url: SecretStr | None = None


class CommitteeSection(Section):
    recipients: tuple[Address, ...] = ()


class ComputeSection(Section):
    workers: int | None = Field(default=None, ge=1)
    dask: str | None = None
