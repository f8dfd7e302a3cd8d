"""Versioned JSON. Equal content is stored once."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict
from datetime import date
from typing import Any

import sqlalchemy as sa

from nightrisk.domain.books import Holding
from nightrisk.domain.terms import Terms
from nightrisk.store.columns import in_chunks, insert_row
from nightrisk.store.schema import documents

VERSION = 1
_DATED_TERMS = ("expiry", "maturity", "dated_date")


def to_json(value: Any) -> str:
    return json.dumps({"version": VERSION, "value": value}, allow_nan=False, separators=(",", ":"))


def from_json(body: str) -> Any:
    return json.loads(body)["value"]


def digest(body: str) -> str:
    return hashlib.sha256(body.encode()).hexdigest()


def save_document(connection: sa.Connection, value: Any) -> int:
    body = to_json(value)
    sha256 = digest(body)
    found = connection.scalar(sa.select(documents.c.id).where(documents.c.sha256 == sha256))
    return found or insert_row(connection, documents, sha256=sha256, body=body)


def load_documents(connection: sa.Connection, ids: Iterable[int]) -> dict[int, Any]:
    return {
        row.id: from_json(row.body)
        for chunk in in_chunks(set(ids))
        for row in connection.execute(sa.select(documents).where(documents.c.id.in_(chunk)))
    }


def load_document(connection: sa.Connection, document_id: int) -> Any:
    return load_documents(connection, [document_id])[document_id]


def holding_document(holding: Holding) -> dict[str, Any]:
    """A holding as plain JSON, with only the terms that it states."""
    row = asdict(holding)
    if terms := row.pop("terms"):
        row["terms"] = {
            key: value.isoformat() if key in _DATED_TERMS else value
            for key, value in terms.items()
            if value is not None
        }
    return row


def stored_holding(row: dict[str, Any]) -> Holding:
    if terms := row.get("terms"):
        days = {key: date.fromisoformat(terms[key]) for key in _DATED_TERMS if key in terms}
        row = row | {"terms": Terms(**terms | days)}
    return Holding(**row)
