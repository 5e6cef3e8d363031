import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpsd_lite.navigation import beidou, galileo, glonass, lnav
from gpsd_lite.wire.bits import Layout, join, sign_magnitude, signed, unsigned

LAYOUTS = [
    *lnav.EPHEMERIS_SUBFRAMES.values(),
    *(lnav.ALMANAC, lnav.IONOSPHERE_AND_UTC, galileo.INAV_UTC, beidou.D1, beidou.D2),
    *galileo.INAV_WORDS.values(),
    *galileo.FNAV_PAGES.values(),
    *glonass.STRINGS.values(),
]


def test_codings_pieces_and_parts():
    layout = Layout(8, 2, a=unsigned("0:3"), b=signed("3:3", 0.5), c=sign_magnitude("2/4:4"), d=signed("6:2+2/0:4"))
    message = 0b101_110_10_0011_1010
    assert layout.decode(message) == {"a": 5, "b": -1.0, "c": -2, "d": -29}
    assert layout.encode(layout.decode(message)) == message
    assert layout.mask(without=("b", "c")) == 0b111_000_11_1111_0000
    assert join([0b1_101_0, 0b0_011_1], 3, shift=1) == 0b101_011


@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_two_fields_of_a_message_share_a_bit(layout):
    masks = [layout.mask(without=tuple(layout.fields.keys() - {name})) for name in layout.fields]
    assert sum(mask.bit_count() for mask in masks) == layout.mask().bit_count()


@given(st.sampled_from(LAYOUTS), st.randoms(use_true_random=True))
def test_what_is_decoded_encodes_to_the_same_values(layout, rng):
    values = layout.decode(rng.getrandbits(3000))
    assert layout.decode(layout.encode(values)) == values
