import pytest

from gce.decay import PROTONS, decayed
from gce.nuclides import SOLAR_SHARES, mass_number

CHAINS = (
    "n:H1 H3:He3 Be7:Li7 B8:He4 C14:N14 Na22:Ne22 Al26:Mg26 Al26m:Mg26 Cl36:Ar36 Ca41:K41 Ti44:Ca44 Cr48:Ti48 "
    "Mn53:Cr53 Mn54:Cr54 Fe55:Mn55 Ni56:Fe56 Co56:Fe56 Ni57:Fe57 Fe60:Ni60 Ge64:Zn64 Cu64:Ni64 Kr85:Rb85 Sr90:Zr90 "
    "Zr93:Nb93 Tc99:Ru99 Pd107:Ag107 I129:Xe129 Cs134:Ba134 Cs137:Ba137 Sm146:Nd142 Gd150:Nd142 Pm147:Sm147 "
    "Hf182:W182 Pb205:Tl205 Pb210:Pb206 Po210:Pb206 Rn220:Pb208 Ra226:Pb206 Pa231:Pb207 U232:Pb208 U234:Pb206 "
    "U236:Th232 Np237:Bi209 Pu238:Pb206 Pu239:U235 Pu242:U238 Pu244:Th232 Cm247:U235"
)


@pytest.mark.parametrize("chain", CHAINS.split())
def test_known_chains(chain):
    parent, end = chain.split(":")
    assert decayed(parent) == end


def test_stable_isotopes_stay_and_all_others_end_in_one():
    stable = set(SOLAR_SHARES)
    assert all(decayed(isotope) == isotope for isotope in stable)
    for symbol, protons in PROTONS.items():
        for nucleons in range(protons, 3 * protons + 3):
            end = decayed(f"{symbol}{nucleons}")
            assert end in stable
            assert mass_number(end) == nucleons or not 9 < nucleons < 146


@pytest.mark.parametrize("name", ["Fe", "Xx12", "Fe2", "other"])
def test_what_is_no_isotope_is_refused(name):
    with pytest.raises(ValueError, match="not an isotope"):
        decayed(name)
