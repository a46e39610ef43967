"""The three products, each with its CpML and its key fields as the schemes' texts give them."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from tests.firm.parties import ACER_CODES
from tests.helpers import builders, trading_days
from tests.helpers.remit_records import GERMANY, Report
from tests.helpers.repository import at


def _key(terms, product, index, start, end, volume, price):
    return {
        **{"buyer": terms.buyer, "seller": terms.seller, "trade_date": terms.date},
        **{"product": product, "price_rate_reference_code": index, "transaction_type": terms.kind},
        **{"effective_date": start, "maturity_date": end},
        **{"total_volume": f"{volume}.0000", "price": f"{price}.0000", "currency": "EUR"},
    }


@dataclass(frozen=True)
class Forward(trading_days.Forward):
    regime = "remit"

    @property
    def key(self):
        amounts = self.volume, self.volume * self.price
        return _key(self, self.product, "", self.start, self.end, *amounts)

    @property
    def last_day(self):
        return str(date.fromisoformat(self.end) - timedelta(1))

    def section(self, id, **header):
        point = f"</TransactionType>{at('DeliveryPointArea', GERMANY)}"
        unit = at("PriceUnit", at("Currency", "EUR"), at("CapacityUnit", "MWh"))
        text = super().section(id, **header).replace("</TransactionType>", point)
        return text.replace("<TimeIntervalQuantities>", f"{unit}<TimeIntervalQuantities>")

    def remit_record(self, own):
        other, side = (self.seller, "B") if own == self.buyer else (self.buyer, "S")
        amounts = {"price": self.price, "quantity": self.capacity, "total": self.volume}
        return Report(
            *(ACER_CODES[own], ACER_CODES[other], side),
            **{name: str(amount) for name, amount in amounts.items()},
            **{"time": f"{self.date}T10:00:00Z", "start": self.start, "end": self.last_day},
        )


@dataclass(frozen=True)
class Swap(builders.Deal):
    kind: str = "FXD_SWP"
    month: int = 1
    regime = "emir"

    @property
    def key(self):
        days = (f"2027-{self.month:02}-{day}" for day in ("01", "28"))
        return _key(self, "", "ELECTRICITY-DE-BASE", *days, 672, self.price)

    def section(self, id, sender, version=1):
        terms = {name: value for name, value in vars(self).items() if name != "kind"}
        whole = builders.swap(id, None, sender, action=None, **terms).decode()
        text = re.search("<TradeConfirmation.*</TradeConfirmation>", whole)[0]
        return text.replace(at("DocumentVersion", 1), at("DocumentVersion", version))


@dataclass(frozen=True)
class Future(builders.Deal):
    """It is cleared, so nobody hashes it."""

    kind: str = "FUT"
    lots: int = 1
    regime = "emir"

    def section(self, id, sender, version=1):
        time = f"{self.date}T10:00:00Z"
        start = at("DeliveryStartDateAndTime", "2027-02-01T00:00:00+01:00")
        end = at("DeliveryEndDateAndTime", "2027-03-01T00:00:00+01:00")
        agents = at("Agents/Agent", at("AgentType", "ClearingBroker"), at("BrokerID", "CLEAR"))
        return at(
            "ETDTradeDetails",
            at("DocumentID", id) + at("DocumentUsage", "Live") + at("SenderID", sender),
            at("ReceiverID", self.seller if sender == self.buyer else self.buyer),
            at("ReceiverRole", "Trader") + at("DocumentVersion", version),
            at("CreationTimestamp", time) + at("TransactionType", self.kind),
            at("PrimaryAssetClass", "Commodity"),
            at(
                "ClearingParameters",
                at("ClearingRegistrationAgentID", "AGENT") + at("ClearingHouseID", "HOUSE"),
                at("Lots", self.lots) + at("UnitPrice", self.price),
                at("Product", at("CRAProductCode", "DEBM"), at("DeliveryPeriod", start, end)),
            ),
            *(
                at(
                    f"{role}Details",
                    at(f"{role}Party", party),
                    at("ExecutionTimestamp", time),
                    agents,
                )
                for role, party in (("Buyer", self.buyer), ("Seller", self.seller))
            ),
        )
