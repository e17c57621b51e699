"""Runs in IRRd's virtualenv: `irrd_reader.py CONFIG FILE...` imports each file as a dump.

It prints a line of JSON for each file: the objects that IRRd would store, each with the objects
that a mirror would then import from IRRd's export. Only the database is left out.
"""

import functools
import json
import logging
import sys
import tempfile
from typing import ClassVar

from irrd.conf import config_init

config_init(sys.argv[1])

from irrd.mirroring.parsers import MirrorFileImportParser  # noqa: E402
from irrd.utils.text import dummify_object_text, remove_auth_hashes  # noqa: E402


class Importer(MirrorFileImportParser):
    parsed: ClassVar = {}

    def __init__(self, path):
        super().__init__(source="TEST", filename=path, database_handler=self)
        self.stored = []
        self.run_import()

    def parse_object(self, text):
        # The fronts keep much the same texts.
        if text not in self.parsed:
            try:
                self.parsed[text] = super().parse_object(text)
            except ValueError:  # For a key that occurs twice, IRRd gives up the whole import.
                self.parsed[text] = None
        return self.parsed[text]

    def upsert_rpsl_object(self, item, **_):
        self.stored.append(item)

    def record_mirror_error(self, *_):
        pass


def describe(item):
    values = json.loads(json.dumps(item.parsed_data, default=list))
    return {"class": item.rpsl_object_class, "text": item.render_rpsl_text(), "values": values}


@functools.cache
def mirrored(stored_text, object_class, key, export):
    text = remove_auth_hashes(stored_text)
    export.seek(0)
    export.truncate()
    export.write(dummify_object_text(text, object_class, "TEST", key).encode())
    export.flush()
    return [describe(copy) for copy in Importer(export.name).stored]


logging.disable()
with tempfile.NamedTemporaryFile() as export:
    for path in sys.argv[2:]:
        stored = {item.render_rpsl_text(): item for item in Importer(path).stored}
        rows = [
            describe(item) | {"mirrored": mirrored(text, item.rpsl_object_class, item.pk(), export)}
            for text, item in stored.items()
        ]
        print(json.dumps(rows))
