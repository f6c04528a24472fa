"""Running gce, GADGET-4 and SWIFT on the reference initial conditions, with the reference settings."""

import resource
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from validation.benchmarks.timing import as_toml

_GADGET = {
    "OutputDir": "output", "SnapshotFileBase": "snapshot", "OutputListFilename": "none", "ICFormat": 3,
    "SnapFormat": 3, "TimeLimitCPU": 1e6, "CpuTimeBetRestartFile": 1e6, "MaxMemSize": 2000, "TimeBegin": 1 / 21,
    "TimeMax": 1.0, "ComovingIntegrationOn": 1, "Omega0": 0.3, "OmegaLambda": 0.7, "OmegaBaryon": 0.04,
    "HubbleParam": 0.7, "Hubble": 0.1, "BoxSize": 7000, "OutputListOn": 0, "TimeBetSnapshot": 100,
    "TimeOfFirstSnapshot": 1.0, "TimeBetStatistics": 1.0, "NumFilesPerSnapshot": 1, "MaxFilesWithConcurrentIO": 1,
    "ErrTolIntAccuracy": 0.025, "CourantFac": 0.15, "MaxSizeTimestep": 0.025, "MinSizeTimestep": 0,
    "TypeOfOpeningCriterion": 1, "ErrTolTheta": 0.6, "ErrTolThetaMax": 1.0, "ErrTolForceAcc": 0.0025,
    "TopNodeFactor": 3.0, "ActivePartFracForNewDomainDecomp": 0.01,
    "DesNumNgb": 64, "MaxNumNgbDeviation": 1, "UnitLength_in_cm": 3.085678e21, "UnitMass_in_g": 1.989e43,
    "UnitVelocity_in_cm_per_s": 1e5, "GravityConstantInternal": 0, "SofteningComovingClass0": 3.0,
    "SofteningMaxPhysClass0": 3.0, **{f"SofteningClassOfPartType{kind}": 0 for kind in range(6)},
    "ArtBulkViscConst": 1.0, "MinEgySpec": 1.0, "InitGasTemp": 0,
}  # fmt: skip
# Springel & Hernquist (2003), with GADGET-4's usual values.
_GADGET_STARS = {
    "MaxSfrTimescale": 1.5, "FactorSN": 0.1, "FactorEVP": 1000, "TempSupernova": 1e8, "TempClouds": 1000,
    "CritOverDensity": 57.7, "CritPhysDensity": 0,
}  # fmt: skip
_SWIFT = """\
InternalUnitSystem:
  UnitMass_in_cgs: 1.989e43
  UnitLength_in_cgs: 3.085678e21
  UnitVelocity_in_cgs: 1e5
  UnitCurrent_in_cgs: 1
  UnitTemp_in_cgs: 1
Cosmology:
  Omega_cdm: 0.26
  Omega_lambda: 0.7
  Omega_b: 0.04
  h: 0.7
  a_begin: {start}
  a_end: 1.0
TimeIntegration:
  dt_min: 1e-9
  dt_max: 0.025
Gravity:
  eta: 0.025
  MAC: adaptive
  theta_cr: 0.7
  epsilon_fmm: 0.001
  comoving_DM_softening: {softening}
  max_physical_DM_softening: {softening}
  comoving_baryon_softening: {softening}
  max_physical_baryon_softening: {softening}
  mesh_side_length: 64
SPH:
  resolution_eta: 1.2348
  h_min_ratio: 0.1
  CFL_condition: 0.1
Snapshots:
  basename: snapshot
  scale_factor_first: 0.999
  delta_time: 2.0
Statistics:
  scale_factor_first: 0.5
  delta_time: 1.5
Restarts:
  enable: 0
Scheduler:
  max_top_level_cells: 8
InitialConditions:
  file_name: {initial}
  periodic: 1
  cleanup_h_factors: 1
  cleanup_velocity_factors: 1
  cleanup_smoothing_lengths: 1
"""


def own(settings: dict[str, Any], folder: Path, launcher: Sequence[str] = ()) -> float:
    """CPU seconds of `gce cosmo` on one thread for each rank, with start-up and files."""
    (folder / "config.toml").write_text(as_toml(settings))
    options = ["config.toml", "--threads=1", "--no-plot", "--out=run"]
    return _cpu_seconds([*launcher, sys.executable, "-m", "gce", "cosmo", *options], folder, "run/snapshot_000.hdf5")


def gadget(
    binary: Path, initial: Path, folder: Path, treecool: Path | None = None, launcher: Sequence[str] = ()
) -> float:
    """CPU seconds to z = 0. A binary with cooling and star formation needs its `treecool` table."""
    parameters = _GADGET | {"InitCondFile": initial.absolute().with_suffix("")}
    if treecool:
        parameters |= _GADGET_STARS | {"TreecoolFile": treecool.absolute()}
    lines = [f"{name} {value}\n" for name, value in parameters.items()]
    (folder / "parameters.txt").write_text("".join(lines))
    return _cpu_seconds([*launcher, binary.absolute(), "parameters.txt"], folder, "output/snapshot_000.hdf5")


def swift(binary: Path, initial: Path, folder: Path) -> float:
    """CPU seconds of the adiabatic run to z = 0 on one thread."""
    (folder / "parameters.yml").write_text(_SWIFT.format(start=1 / 21, softening=3 / 0.7, initial=initial.absolute()))
    options = ["--cosmology", "--self-gravity", "--hydro", "--threads=1", "parameters.yml"]
    return _cpu_seconds([binary.absolute(), *options], folder, "snapshot_0001.hdf5")


def _cpu_seconds(command: list[Path | str], folder: Path, last_output: str) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    with (folder / "log.txt").open("w") as log:
        subprocess.run(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT, check=False)
    if not (folder / last_output).exists():
        ending = "\n".join((folder / "log.txt").read_text(errors="replace").splitlines()[-15:])
        raise RuntimeError(f"{command[0]} did not finish:\n{ending}")
    return used() - before
