"""Versioned JSON. Equal content is stored once."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any

import sqlalchemy as sa

from nightrisk.store.columns import in_chunks, insert_row
from nightrisk.store.schema import documents

VERSION = 1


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
