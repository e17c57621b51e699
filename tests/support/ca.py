"""What a CA's folder says of itself."""

import json

from support.rpki import json_lines, rpslsig


def listing(ca):
    return json_lines(rpslsig("ca", "list", ca, "--format", "jsonl"))


def status(ca, **options):
    return rpslsig("ca", "status", ca, **options).out


def attention(ca, **options):
    """The lines of `ca status` that make it exit with 1."""
    result = rpslsig("ca", "status", ca, code=None, **options)
    lines = [line for line in result.out.splitlines() if line.startswith("attention:")]
    assert result.returncode == (1 if lines else 0), result.err
    return lines


def keys(ca):
    """The identifiers of the keys in a folder of format 2, by stage."""
    found = {}
    for key in json.loads((ca / "ca.json").read_text())["keys"]:
        found.setdefault(key["stage"], []).append(key["id"])
    return found


def connected_child(krill, ca, resources, parent="testbed"):
    """Makes a CA below Krill that has not yet synced. Its handle is the folder's name."""
    rpslsig("ca", "request", ca)
    responses = [
        *(
            "--parent-response",
            krill.add_child(ca.name, resources, ca / "child_request.xml", parent),
        ),
        *("--repository-response", krill.add_publisher(ca / "publisher_request.xml")),
    ]
    rpslsig("ca", "connect", ca, *responses, "--https-ca", krill.https_ca)
    return ca
