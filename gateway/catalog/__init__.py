"""The catalog: a module of queries for each subject, run through `Database`.

Every query is a plain function whose first argument is the connection.
"""
