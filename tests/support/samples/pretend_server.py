"""A server for the tests, and its client. They talk through a socket in the current folder, and
each request is a Python expression that the server evaluates.

    pretend_server.py serve [AT START]
    pretend_server.py ask [REQUEST]
"""

import os
import socket
import sys

role, expression = (*sys.argv[1:], "0")[:2]
if role == "ask":
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect("socket")
        connection.sendall(expression.encode())
        print(connection.recv(4096).decode() or sys.exit("no answer"))
    sys.exit()


def burn(seconds):
    start = os.times()
    while sum(os.times()[:2]) < sum(start[:2]) + seconds:
        pass


with open("pids", "a") as log:
    print(os.getpid(), file=log)
eval(expression)
with socket.socket(socket.AF_UNIX) as listener:
    listener.bind("new")
    listener.listen()
    os.rename("new", "socket")
    while True:
        with listener.accept()[0] as connection:
            connection.sendall(str(eval(connection.recv(4096))).encode())
