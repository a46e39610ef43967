"""Every finding's code, so that a slip in `fail_on` or `allow` cannot leave a job unguarded."""

CODES = frozenset(
    """
    agreement-voided ambiguous-pair ambiguous-party ambiguous-trade bad-value check-digit clone
    contract-value counterpart-cancelled counterpart-failed crossed-running-numbers cut-off
    database-damaged date-risk doctype earlier-version-unseen event-invalid event-missing execution
    fallback file-rejected fraction-unit hashed-anew held-back history-broken index-damaged
    interval-order ledger-uti left-out leg-order lei-changed letter-case list-changed look-alike
    maybe-superseded
    missing-field more needs-correction no-cause no-ledger no-mapping no-progress no-slot
    no-such-work no-trade-id no-uti not-a-trade not-checked not-durable not-hashed not-recorded
    not-reported not-xml nothing-compared nothing-read nothing-settled now-gone now-matched now-read
    numbers-exhausted other-form other-generator other-ledger other-prefix other-reference
    other-scheme other-usage other-uti other-version own-file party-changed party-role period-bounds
    premium-total price-column report-rejected report-voided row-length running-number schema
    scheme-differs second-name section-use side-changed terms-changed terms-differ too-large
    trade-cancelled trade-changed trade-duplicate trade-void unconfirmed-number unexpected-prefix
    unit-price unknown-code unknown-document unknown-party unknown-trade unread-column unreadable
    unwritable uti-awaited uti-conflict uti-duplicate uti-form uti-replaced uti-superseded uti-used
    volume-total we-generate
    """.split()  # noqa: SIM905
)
DOUBTS = frozenset(
    """
    check-digit contract-value date-risk earlier-version-unseen event-missing interval-order
    lei-changed missing-field no-ledger other-generator other-scheme own-file party-changed
    party-role period-bounds
    premium-total row-length section-use trade-cancelled unit-price unknown-code uti-form
    uti-replaced volume-total
    """.split()  # noqa: SIM905
)
"""The codes under which a finding may be a doubt."""
