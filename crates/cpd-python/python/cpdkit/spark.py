"""Fleets of series on Spark 4. It needs the extra `cpdkit[spark]`, on the executors too."""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

try:
    import pandas as pd
    import pyarrow as pa
    from pyspark.sql import DataFrame, functions, types
except ImportError as error:
    raise ImportError(f"cpdkit.spark needs `pip install cpdkit[spark]`: {error}") from error

from . import _batch, _columns
from ._monitor import Monitor
from ._results import beside_keys
from ._table import Missing

__all__ = ["detect", "monitor"]

_TEXT, _WHOLE, _REAL = types.StringType(), types.LongType(), types.DoubleType()
_TEXTS = types.ArrayType(_TEXT)
_REGIMES = types.MapType(_TEXT, types.MapType(_TEXT, _REAL))
_CHANGE = {
    "kinds": _TEXTS,
    "interval": types.ArrayType(_WHOLE),
    "p_value": _REAL,
    "columns": _TEXTS,
    "before": _REGIMES,
    "after": _REGIMES,
    "statistic": _REAL,
    "reported_at": _WHOLE,
}
_EFFECT = {
    "index": _WHOLE,
    "kind": _TEXT,
    "size": _REAL,
    "relative_size": _REAL,
    "direction": _TEXT,
}
_END = {
    "end": _WHOLE,
    "size": _REAL,
    "relative_size": _REAL,
    "direction": _TEXT,
    "rank": _WHOLE,
    "effects": types.MapType(
        _TEXT, types.StructType([types.StructField(*field) for field in _EFFECT.items()])
    ),
}
_ALARM = {
    "onset": _WHOLE,
    "level": _TEXT,
    "score": _REAL,
    "threshold": _REAL,
    "columns": _TEXTS,
    "direction": _TEXT,
}
_KIND = {"kind": _TEXT}
_TIMES = types.TimestampType, types.TimestampNTZType, types.DateType, types.NumericType


@dataclass
class _Plan:
    """Inside a job the columns go by plain names, whatever the user's hold.

    Timestamps go as microseconds. Spark would hand them over on the session's clock, on which an
    hour can come twice.
    """

    keys: list[str]
    values: dict[str, str]
    schema: types.StructType
    output_names: list[str]
    stamps: list[str]

    def seconds(self, times: Any) -> _columns.Floats:
        seconds = _columns.seconds(times)
        if seconds is not None:
            return seconds
        return _columns.numbers(times) / (1e6 if "time" in self.stamps else 1)

    def finish(self, result: DataFrame) -> DataFrame:
        stamps = {name: functions.timestamp_micros(name) for name in self.stamps}
        # Spark Connect refuses to replace no columns.
        return (result.withColumns(stamps) if stamps else result).toDF(*self.output_names)


def _plan(
    df: DataFrame,
    by: str | Sequence[str],
    time: str,
    values: str | Sequence[str] | None,
    fields: dict[str, Any],
    last_fields: dict[str, Any],
) -> tuple[_Plan, Any]:
    """The plan, and the grouped rows. `fields` come before `error`, and `last_fields` after it."""
    kinds: dict[Any, Any] = {field.name: field.dataType for field in df.schema.fields}
    keys = _columns.as_list(by)
    others = [name for name in kinds if name not in [*keys, time]]
    names = _columns.as_list(values) or [
        name for name in others if isinstance(kinds[name], types.NumericType)
    ]
    if not keys or not names:
        raise ValueError("there must be a column to group `by`, and a column of numbers")
    if not isinstance(_columns.pick(kinds, time), _TIMES):
        raise TypeError(f"the time must be dates or numbers, but {time!r} holds {kinds[time]}")
    for name in names:
        if not isinstance(_columns.pick(kinds, name), types.NumericType | types.BooleanType):
            raise TypeError(f"cannot use column {name!r}: it holds {kinds[name]}, not numbers")
    output = {"index": _WHOLE, "time": kinds[time], **fields, "error": _TEXT}
    if clashes := [key for key in keys if key in output]:
        raise ValueError(f"the result has its own {clashes[0]!r}, so rename that column of `by`")

    def column(name: str) -> Any:
        quoted = functions.col("`" + name.replace("`", "``") + "`")
        return functions.unix_micros(quoted) if kinds[name] == types.TimestampType() else quoted

    aliases = {f"key_{at}": key for at, key in enumerate(keys)}
    inner = {
        **{alias: _columns.pick(kinds, key) for alias, key in aliases.items()},
        **output,
        **last_fields,
    }
    stamps = [name for name, kind in inner.items() if kind == types.TimestampType()]
    inner.update(dict.fromkeys(stamps, _WHOLE))
    plan = _Plan(
        list(aliases),
        {name: f"value_{at}" for at, name in enumerate(names)},
        types.StructType([types.StructField(name, kind) for name, kind in inner.items()]),
        [*keys, *output, *(beside_keys(name, keys) for name in last_fields)],
        stamps,
    )
    rows = df.select(
        *(column(key).alias(alias) for alias, key in aliases.items()),
        column(time).alias("time"),
        *(column(name).cast("double").alias(alias) for name, alias in plan.values.items()),
    )
    return plan, rows.groupBy(*plan.keys)


def _in_arrow(kind: Any, text: pa.DataType) -> pa.DataType:
    if isinstance(kind, types.ArrayType):
        return pa.list_(_in_arrow(kind.elementType, text))
    if isinstance(kind, types.MapType):
        return pa.map_(text, _in_arrow(kind.valueType, text))
    if isinstance(kind, types.StructType):
        return pa.struct([(each.name, _in_arrow(each.dataType, text)) for each in kind.fields])
    return {_TEXT: text, _WHOLE: pa.int64(), _REAL: pa.float64()}[kind]


def detect(
    df: DataFrame,
    by: str | Sequence[str],
    time: str,
    values: str | Sequence[str] | None = None,
    method: str = "auto",
    *,
    missing: Missing | None = None,
    **settings: Any,
) -> DataFrame:
    """Gives a row for each change in each group, whose rows are sorted by `time` first.

    The result has the columns of `by`, the fields of a `cpdkit.Change`, and `error`. A series that
    fails gives one row with its error. `values` are by default all other columns of numbers. It takes
    the filters of `cpdkit.detect`. For timestamps, a `since` with no offset is in UTC.
    """
    if "label" in settings:
        raise ValueError("a Spark job takes no `label`; join the result to the rows by their time")
    # A bad setting fails here, and not on every executor.
    _batch.detect_many({"": [], "x": []}, "", None, "x", method, missing=missing, **settings)
    plan, groups = _plan(df, by, time, values, _CHANGE, _END)
    is_large = df.sparkSession.conf.get("spark.sql.execution.arrow.useLargeVarTypes", "false")
    text = pa.large_string() if str(is_large).lower() == "true" else pa.string()
    fields = {"index": _WHOLE, **_CHANGE, "error": _TEXT, **_END}
    kinds = {name: _in_arrow(kind, text) for name, kind in fields.items()}

    def one_series(table: pa.Table) -> pa.Table:
        data = {name: table[alias].to_numpy() for name, alias in plan.values.items()}
        times, rows = table["time"], list[dict[str, Any]]()
        try:
            clock = times.cast(pa.timestamp("us")) if "time" in plan.stamps else times
            found = _batch.detect(
                data, method, columns=list(data), time=clock.to_numpy(), missing=missing, **settings
            )
            rows, places = found._fields["changes"], found._rows_of_changes()
        except (ValueError, TypeError) as error:
            rows, places = [{"error": str(error)}], [None]
        columns = {key: table[key].take(pa.array([0] * len(rows), pa.int64())) for key in plan.keys}
        columns["time"] = times.take(pa.array(places, pa.int64()))
        for name, kind in kinds.items():
            columns[name] = pa.array([row.get(name) for row in rows], kind)
        return pa.table({name: columns[name] for name in plan.schema.names})

    return plan.finish(groups.applyInArrow(one_series, plan.schema))


def monitor(
    df: DataFrame,
    by: str | Sequence[str],
    time: str,
    values: str | Sequence[str] | None = None,
    method: str | None = None,
    **settings: Any,
) -> DataFrame:
    """Monitors each key of a streaming frame, and gives a row for each alarm, in append mode.

    The keywords are those of `cpdkit.Monitor`, whose saved state is Spark's. Each batch is sorted
    by `time`. Rows from before a key's earlier batches are left out, and counted in a row's `error`.
    """
    plan, groups = _plan(df, by, time, values, _ALARM, _KIND)
    fresh = pickle.dumps(Monitor(method, columns=list(plan.values), **settings))

    def one_key(key: Any, batches: Iterable[pd.DataFrame], state: Any) -> Iterator[pd.DataFrame]:
        frame = pd.concat(batches, ignore_index=True)
        key_monitor = pickle.loads(fresh)
        saved, latest = state.get if state.exists else (None, -np.inf)
        # A state of other settings stops the query, which leaves its checkpoint as it is.
        if saved is not None:
            key_monitor.restore(bytes(saved))
        times = frame["time"]
        # One null turns a column of whole numbers into floats.
        if isinstance(plan.schema["time"].dataType, types.IntegralType):
            times = times.astype("Int64")
        seconds = plan.seconds(times)
        order = np.argsort(seconds, kind="stable")
        order = order[np.isfinite(seconds[order]) & (seconds[order] >= latest)]
        rows: list[dict[str, Any]] = []
        if len(order) < len(frame):
            rows.append(
                {"error": f"left out {len(frame) - len(order)} rows that are late or have no time"}
            )
        data = {name: frame[alias].to_numpy()[order] for name, alias in plan.values.items()}
        try:
            rows += [vars(alarm) for alarm in key_monitor.update_many(data, times.iloc[order])]
            state.update((key_monitor.save(), float(seconds[order].max(initial=latest))))
        except ValueError as error:
            rows.append({"error": f"left out a batch of {len(order)} rows: {error}"})
        if rows:
            keys = dict(zip(plan.keys, key, strict=True))
            cells = [[{**keys, **row}.get(name) for name in plan.schema.names] for row in rows]
            yield pd.DataFrame(cells, columns=plan.schema.names, dtype=object)

    alarms = groups.applyInPandasWithState(
        one_key, plan.schema, "state binary, latest double", "append", "NoTimeout"
    )
    return plan.finish(alarms)
