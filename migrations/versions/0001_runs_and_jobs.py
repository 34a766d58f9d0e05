"""Create runs, their tags, jobs and chunks."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _run_id() -> sa.Column[str]:
    return sa.Column("run_id", sa.String(32), sa.ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True)


def upgrade() -> None:
    op.create_table(
        "runs",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("kind", sa.String(64), nullable=False),
        sa.Column("name", sa.String(200)),
        sa.Column("status", sa.String(16), nullable=False),
        sa.Column("progress", sa.Double, nullable=False),
        sa.Column("created_at", sa.String(32), nullable=False),
        sa.Column("finished_at", sa.String(32)),
        sa.Column("engine_version", sa.String(32), nullable=False),
        sa.Column("idempotency_key", sa.String(64)),
        sa.Column("fingerprint", sa.String(64)),
        sa.Column("tags", sa.LargeBinary, nullable=False),
        sa.Column("error", sa.LargeBinary),
        sa.Column("summary", sa.LargeBinary),
        sa.Column("request", sa.LargeBinary, nullable=False),
        sa.Column("result", sa.LargeBinary),
    )
    op.create_index("runs_by_kind", "runs", ["kind", "id", "name"])
    op.create_index("runs_by_status", "runs", ["status", "id"])
    op.create_index("runs_with_name", "runs", ["id", "name"])
    keyed = sa.text("idempotency_key IS NOT NULL")
    op.create_index(
        "runs_by_idempotency_key",
        "runs",
        ["idempotency_key"],
        unique=True,
        sqlite_where=keyed,
        postgresql_where=keyed,
    )
    op.create_table("run_tags", _run_id(), sa.Column("tag", sa.String(64), primary_key=True))
    op.create_index("run_tags_by_tag", "run_tags", ["tag", "run_id"])
    op.create_table(
        "jobs",
        _run_id(),
        sa.Column("owner", sa.String(32)),
        sa.Column("lease_until", sa.Double, nullable=False),
        sa.Column("seconds_used", sa.Double, nullable=False),
    )
    op.create_table(
        "chunks",
        _run_id(),
        sa.Column("first_row", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("row_count", sa.Integer, nullable=False),
        sa.Column("failed_rows", sa.Integer),
        sa.Column("crashes", sa.Integer, nullable=False),
        sa.Column("input", sa.LargeBinary, nullable=False),
        sa.Column("output", sa.LargeBinary),
    )
