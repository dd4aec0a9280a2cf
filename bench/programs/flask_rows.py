"""A web service. Each request reads 21 rows from its thread's own SQLite database, in memory."""

import sqlite3
import threading

from flask import Flask, Response, jsonify

app = Flask(__name__)
own = threading.local()


def database() -> sqlite3.Connection:
    if not hasattr(own, "connection"):
        own.connection = sqlite3.connect(":memory:")
        own.connection.execute("create table items (id integer primary key, name text)")
        own.connection.executemany("insert into items values (?, ?)",
                                   ((number, f"item {number}") for number in range(1000)))
    connection: sqlite3.Connection = own.connection
    return connection


@app.get("/")
def items() -> Response:
    rows = database().execute("select id, name from items where id between 100 and 120")
    return jsonify(rows.fetchall())
