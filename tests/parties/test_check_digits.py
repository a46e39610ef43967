"""The check digits agree with python-stdnum's."""

import random
from string import ascii_uppercase, digits

from stdnum import lei
from stdnum.eu import eic

from cpml_uti.parties.codes import eic_checks, lei_checks

LETTERS = digits + ascii_uppercase


def test_every_ending_of_random_codes():
    chance = random.Random(1)
    for _ in range(60):
        stem = "".join(chance.choices(LETTERS, k=18))
        codes = [f"{stem}{ending:02}" for ending in range(100)]
        assert list(filter(lei_checks, codes)) == list(filter(lei.is_valid, codes)) != []
        stem = "".join(chance.choices(LETTERS + "-----", k=15))
        codes = [stem + ending for ending in LETTERS + "-"]
        assert list(filter(eic_checks, codes)) == list(filter(eic.is_valid, codes))
