"""Prints the counts of the words in a file, in no order."""

import sys

import duckdb

# A plain split is faster than one by a regular expression.
QUERY = """
COPY (
    SELECT word, count(*)
    FROM (
        SELECT unnest(string_split(replace(replace(replace(line, chr(9), ' '), chr(11), ' '), chr(12), ' '), ' ')) word
        FROM read_csv(
            $path, columns = {'line': 'VARCHAR'}, auto_detect = false, delim = $unused, quote = '', escape = ''
        )
    )
    WHERE word <> ''
    GROUP BY word
) TO '/dev/stdout' (FORMAT csv, HEADER false, DELIMITER '\t', QUOTE '', ESCAPE '')
"""

with duckdb.connect(config={"preserve_insertion_order": False, "autoinstall_known_extensions": False}) as database:
    database.execute("SET enable_progress_bar = false")
    database.execute(QUERY, {"path": sys.argv[1], "unused": "\x01"})
