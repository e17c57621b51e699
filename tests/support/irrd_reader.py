"""Runs in IRRd's virtualenv: `irrd_reader.py CONFIG FILE...` imports each file as a dump.

It prints a line of JSON for each file: the objects that IRRd would store, each with the objects
that a mirror would then import from IRRd's export. Only the database is left out.
"""

import json
import logging
import sys
import tempfile

from irrd.conf import config_init

config_init(sys.argv[1])

from irrd.mirroring.parsers import MirrorFileImportParser  # noqa: E402
from irrd.utils.text import dummify_object_text, remove_auth_hashes  # noqa: E402


class Importer(MirrorFileImportParser):
    def __init__(self, path):
        super().__init__(source="TEST", filename=path, database_handler=self)
        self.stored = []
        self.run_import()

    def parse_object(self, text):
        try:
            return super().parse_object(text)
        except ValueError:  # For a key that occurs twice, IRRd gives up the whole import.
            return None

    def upsert_rpsl_object(self, item, **_):
        self.stored.append(item)

    def record_mirror_error(self, *_):
        pass


def describe(item):
    values = json.loads(json.dumps(item.parsed_data, default=list))
    return {"class": item.rpsl_object_class, "text": item.render_rpsl_text(), "values": values}


def mirrored(item, export):
    text = remove_auth_hashes(item.render_rpsl_text())
    export.seek(0)
    export.truncate()
    export.write(dummify_object_text(text, item.rpsl_object_class, "TEST", item.pk()).encode())
    export.flush()
    return [describe(copy) for copy in Importer(export.name).stored]


logging.disable()
with tempfile.NamedTemporaryFile() as export:
    for path in sys.argv[2:]:
        stored = {item.render_rpsl_text(): item for item in Importer(path).stored}.values()
        print(
            json.dumps([describe(item) | {"mirrored": mirrored(item, export)} for item in stored])
        )
