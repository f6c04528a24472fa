"""Elements and their stable isotopes, by names such as "Mg" and "Mg25". It needs no NumPy, so settings can use it."""

_PERIODIC_TABLE = (
    "H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr Rb Sr Y Zr Nb "
    "Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au "
    "Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U"
)
ELEMENTS = tuple(_PERIODIC_TABLE.split())

# Each isotope that lasts as long as the Sun, with its share of its element's protosolar mass (Lodders 2020).
_SHARES = """
H1:1 H2:3.937e-05 He3:0.0001251 He4:0.9999 Li6:0.06578 Li7:0.9342 Be9:1 B10:0.1836 B11:0.8164 C12:0.9888 C13:0.01121
N14:0.9976 N15:0.002418 O16:0.9975 O17:0.0003719 O18:0.002119 F19:1 Ne20:0.925 Ne21:0.002332 Ne22:0.07267 Na23:1
Mg24:0.7795 Mg25:0.1028 Mg26:0.1176 Al27:1 Si28:0.9187 Si29:0.04832 Si30:0.03295 P31:1 S32:0.9477 S33:0.007699
S34:0.04445 S36:0.0001635 Cl35:0.7473 Cl37:0.2527 Ar36:0.8388 Ar38:0.161 Ar40:0.0002645 K39:0.9281 K40:0.001498
K41:0.07041 Ca40:0.9666 Ca42:0.006774 Ca43:0.001447 Ca44:0.02288 Ca46:4.587e-05 Ca48:0.002238 Sc45:1 Ti46:0.07919
Ti47:0.07295 Ti48:0.7384 Ti49:0.05531 Ti50:0.0541 V50:0.002448 V51:0.9976 Cr50:0.04174 Cr52:0.837 Cr53:0.09673
Cr54:0.02453 Mn55:1 Fe54:0.05646 Fe56:0.919 Fe57:0.0216 Fe58:0.002924 Co59:1 Ni58:0.672 Ni60:0.2678 Ni61:0.01183
Ni62:0.03835 Ni64:0.01008 Cu63:0.685 Cu65:0.315 Zn64:0.4808 Zn66:0.2796 Zn67:0.04136 Zn68:0.1917 Zn70:0.006531
Ga69:0.5942 Ga71:0.4058 Ge70:0.1976 Ge72:0.2718 Ge73:0.07791 Ge74:0.3717 Ge76:0.08096 As75:1 Se74:0.008078
Se76:0.08864 Se77:0.07397 Se78:0.2337 Se80:0.5041 Se82:0.09154 Br79:0.5006 Br81:0.4994 Kr78:0.003397 Kr80:0.02236
Kr82:0.1142 Kr83:0.1145 Kr84:0.5698 Kr86:0.1757 Rb85:0.7036 Rb87:0.2964 Sr84:0.005348 Sr86:0.09678 Sr87:0.06842
Sr88:0.8294 Y89:1 Zr90:0.5071 Zr91:0.1118 Zr92:0.1727 Zr94:0.1789 Zr96:0.02943 Nb93:1 Mo92:0.1403 Mo94:0.08992
Mo95:0.157 Mo96:0.1667 Mo97:0.09679 Mo98:0.2478 Mo100:0.1015 Ru96:0.05259 Ru98:0.0181 Ru99:0.1249 Ru100:0.1245
Ru101:0.1703 Ru102:0.3181 Ru104:0.1914 Rh103:1 Pd102:0.009768 Pd104:0.1088 Pd105:0.2201 Pd106:0.272 Pd108:0.2683
Pd110:0.121 Ag107:0.5138 Ag109:0.4862 Cd106:0.01177 Cd108:0.008543 Cd110:0.1221 Cd111:0.1263 Cd112:0.2401 Cd113:0.1228
Cd114:0.2911 Cd116:0.07734 In113:0.0421 In115:0.9579 Sn112:0.009153 Sn114:0.006323 Sn115:0.003281 Sn116:0.1419
Sn117:0.07559 Sn118:0.2406 Sn119:0.08599 Sn120:0.3292 Sn122:0.04754 Sn124:0.06042 Sb121:0.5681 Sb123:0.4319
Te120:0.0009022 Te122:0.02487 Te123:0.008747 Te124:0.04677 Te125:0.06989 Te126:0.187 Te128:0.3177 Te130:0.3441 I127:1
Xe124:0.001222 Xe126:0.001052 Xe128:0.02164 Xe129:0.2695 Xe130:0.04307 Xe131:0.2172 Xe132:0.2651 Xe134:0.09932
Xe136:0.08196 Cs133:1 Ba130:0.001001 Ba132:0.000972 Ba134:0.02357 Ba135:0.06476 Ba136:0.07772 Ba137:0.112 Ba138:0.72
La138:0.0009094 La139:0.9991 Ce136:0.001804 Ce138:0.00246 Ce140:0.8832 Ce142:0.1126 Pr141:1 Nd142:0.2661 Nd143:0.1191
Nd144:0.2367 Nd145:0.08803 Nd146:0.1733 Nd148:0.05861 Nd150:0.05816 Sm144:0.02933 Sm147:0.1504 Sm148:0.1102
Sm149:0.1363 Sm150:0.07311 Sm152:0.269 Sm154:0.2318 Eu151:0.4748 Eu153:0.5252 Gd152:0.0003549 Gd154:0.02138
Gd155:0.146 Gd156:0.2033 Gd157:0.1564 Gd158:0.2498 Gd160:0.2227 Tb159:1 Dy156:0.0001132 Dy158:0.0009197 Dy160:0.02293
Dy161:0.1871 Dy162:0.254 Dy163:0.2497 Dy164:0.2852 Ho165:1 Er162:0.001346 Er164:0.01569 Er166:0.3324 Er167:0.2282
Er168:0.2709 Er170:0.1515 Tm169:1 Yb168:0.001196 Yb170:0.02928 Yb171:0.1391 Yb172:0.2155 Yb173:0.1609 Yb174:0.3219
Yb176:0.1321 Lu175:0.9716 Lu176:0.02836 Hf174:0.00157 Hf176:0.05131 Hf177:0.1844 Hf178:0.2721 Hf179:0.1366
Hf180:0.3539 Ta180:0.0001194 Ta181:0.9999 W180:0.001173 W182:0.2623 W183:0.1424 W184:0.3066 W186:0.2875 Re185:0.3541
Re187:0.6459 Os184:0.0001917 Os186:0.01561 Os187:0.01275 Os188:0.1316 Os189:0.1614 Os190:0.2639 Os192:0.4145
Ir191:0.3703 Ir193:0.6297 Pt190:0.0001264 Pt192:0.00781 Pt194:0.3262 Pt195:0.3377 Pt196:0.254 Pt198:0.07416 Au197:1
Hg196:0.001514 Hg198:0.09907 Hg199:0.168 Hg200:0.2307 Hg201:0.1319 Hg202:0.2995 Hg204:0.06933 Tl203:0.2932
Tl205:0.7068 Pb204:0.01965 Pb206:0.1846 Pb207:0.2053 Pb208:0.5904 Bi209:1 Th232:1 U235:0.2407 U238:0.7593
"""
SOLAR_SHARES = {name: float(share) for name, _, share in (word.partition(":") for word in _SHARES.split())}


def symbol_of(name: str) -> str:
    return name.rstrip("0123456789")


def mass_number(isotope: str) -> int:
    return int(isotope[len(symbol_of(isotope)) :])


# By element, in order; Tc, Pm and those between Bi and Th have none.
STABLE: dict[str, tuple[str, ...]] = {}
for _isotope in SOLAR_SHARES:
    STABLE[symbol_of(_isotope)] = (*STABLE.get(symbol_of(_isotope), ()), _isotope)

# The species that make up each name, or its main part. The rest of an element, and any other isotope, is minor.
IN_SPECIES = {"H": ("H",), "H1": ("H",), "He": ("He",), "He4": ("He",), "C": ("C12", "C13")}
IN_SPECIES |= {name: (name,) for name in ("C12", "C13")}
for _isotope in ("N14", "O16", "Ne20", "Mg24", "Si28", "S32", "Ca40", "Fe56"):
    IN_SPECIES[_isotope] = IN_SPECIES[symbol_of(_isotope)] = (symbol_of(_isotope),)


def minor_isotopes(name: str) -> tuple[str, ...]:
    """The isotopes of an element or isotope that its species, if it has any, leave out."""
    if name in ("H", "He"):  # these two species hold D and 3He already
        return ()
    return tuple(isotope for isotope in STABLE.get(name, (name,)) if isotope not in IN_SPECIES)


def atomic_mass(*names: str) -> float:
    """The mean mass number of an element, or of some isotopes, in their solar mixture; 1.008 for hydrogen."""
    if names in (("H",), ("H1",)):
        return 1.008
    isotopes = [isotope for name in names for isotope in STABLE.get(name, (name,))]
    return sum(map(SOLAR_SHARES.__getitem__, isotopes)) / sum(SOLAR_SHARES[one] / mass_number(one) for one in isotopes)
