"""What travels with the trades and is none: other eCM messages, and repositories' receipts."""

import pytest

import cpml_uti
from tests.helpers.builders import cli, codes
from tests.helpers.serving import server  # noqa: F401
from tests.helpers.support import FIXTURES, made

FEE = FIXTURES / "faults" / "other-messages" / "fee.xml"
WRAPPED = FEE.with_name("wrapped-receipt.xml").read_bytes()
ISO = b'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:auth.092.001.04"/>'


@pytest.mark.parametrize(
    "message",
    [
        FEE.read_bytes(),
        b"<Envelope><Payload><Message><Acknowledgement/></Message></Payload></Envelope>",
        b"<TearUpRequest><DocumentID>T1</DocumentID></TearUpRequest>",
    ],
)
def test_another_ecm_message_passes_unchanged(message, tmp_path, server):  # noqa: F811
    record = cpml_uti.stamp(message, ledger=made(tmp_path / "l.db"), strict=True, with_reply=True)
    assert (record.status, codes(record)) == ("skipped", ["not-a-trade"])
    assert (record.xml, record.reply) == (message, None)
    assert all(look(message).ok for look in (cpml_uti.validate, cpml_uti.explain, cpml_uti.verify))
    answer = server.http.post("/v1/stamp", content=message)
    assert (answer.status_code, answer.content) == (200, message)


def test_it_is_delivered_with_the_trades(tmp_path):
    result = cli("stamp", FEE, "--out", tmp_path / "out", "--ledger", made(tmp_path / "l.db"))
    assert (result.exit_code, "note not-a-trade" in result.stdout) == (0, True)
    assert (tmp_path / "out" / FEE.name).read_bytes() == FEE.read_bytes()


@pytest.mark.parametrize(
    "receipt",
    [
        *(WRAPPED, WRAPPED.splitlines()[1], ISO, ISO.replace(b"092", b"030")),
        b"<BizData><Pyld>%s</Pyld></BizData>" % ISO,
    ],
)
def test_a_receipt_is_called_one(receipt, tmp_path):
    (finding,) = cpml_uti.stamp(receipt, ledger=made(tmp_path / "l.db")).findings
    assert (finding.severity, finding.code) == ("error", "unknown-document")
    assert [advice.command for advice in finding.advice] == ["track"]
    assert finding.message.startswith(
        "This is a repository's receipt, and holds no trade to stamp."
    )
