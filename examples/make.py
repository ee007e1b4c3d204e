"""Writes the tutorials' data, which is made up. Run it from anywhere; it needs only Python."""

import csv
import math
import random
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

Row = tuple[object, ...]


def write(name: str, header: str, rows: Iterable[Row]) -> None:
    with Path(__file__).with_name(name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])


def orders(rng: random.Random) -> Iterator[Row]:
    """Six weeks by the hour. A campaign adds 8% in week 3, and a fault costs 30% in week 5."""
    for hour in range(6 * 168):
        time = datetime(2025, 3, 3, tzinfo=UTC) + timedelta(hours=hour)
        of_day = 0.35 + math.exp(-(((time.hour - 14) / 5) ** 2))
        of_week = 0.7 if time.weekday() >= 5 else 1.0
        level = 400 * (1.08 if hour >= 380 else 1.0) * (0.7 if hour >= 754 else 1.0)
        spike = 2.2 if hour == 203 else 1.0
        yield f"{time:%Y-%m-%d %H:%M}", round(level * of_day * of_week * spike * rng.gauss(1, 0.05))


def benchmarks(rng: random.Random) -> Iterator[Row]:
    """80 commits. One slowed `parse` long ago. A recent one sped up `render` and slowed `query`."""
    for place in range(80):
        parse = 120 * (1.15 if place >= 25 else 1.0)
        render = 340 * (1.02 if place >= 50 else 1.0) * (0.7 if place >= 73 else 1.0)
        query = 45 * (1.12 if place >= 73 else 1.0)
        times = (f"{time * rng.gauss(1, 0.008):.1f}" for time in (parse, render, query))
        yield f"{rng.getrandbits(28):07x}", *times


def pump(rng: random.Random) -> Iterator[Row]:
    """A day by the minute. At 17:20 a bearing starts to shake."""
    wander = 0.0
    for minute in range(1440):
        time = datetime(2025, 6, 2, tzinfo=UTC) + timedelta(minutes=minute)
        wander = 0.8 * wander + rng.gauss(0, 0.3)
        flow, pressure = 52 + wander + rng.gauss(0, 0.2), 3.1 - 0.05 * wander + rng.gauss(0, 0.02)
        vibration = rng.gauss(1.8, 0.12) + (0.25 if minute >= 1040 else 0.0)
        yield f"{time:%Y-%m-%d %H:%M}", f"{flow:.1f}", f"{pressure:.2f}", f"{vibration:.2f}"


def customers(rng: random.Random, is_later: bool) -> Iterator[Row]:
    """The later ones are younger, more often on the pro plan, and often give no income."""
    for place in range(600):
        age = max(18, round(rng.gauss(38 if is_later else 43, 11)))
        income = round(rng.lognormvariate(10.7, 0.4), -2)
        has_income = rng.random() > (0.35 if is_later else 0.02)
        plan = rng.choices(["free", "basic", "pro"], [45, 30, 25] if is_later else [60, 30, 10])[0]
        region = rng.choice(["north", "south", "east", "west"])
        number, visits = place + (601 if is_later else 1), round(rng.expovariate(1 / 6))
        yield number, age, f"{income:.0f}" if has_income else "", plan, region, visits


if __name__ == "__main__":
    write("orders.csv", "time orders", orders(random.Random(0)))
    write("bench.csv", "commit parse_ms render_ms query_ms", benchmarks(random.Random(0)))
    write("pump.csv", "time flow pressure vibration", pump(random.Random(0)))
    for seed, month in enumerate(["may", "june"]):
        rows = customers(random.Random(seed), month == "june")
        write(f"customers-{month}.csv", "id age income plan region visits", rows)
