"""Loading the MPI library, and finding the programs that belong to it."""

import ctypes
import importlib.util
import os
import re
import shutil
import socket
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pregel.comm.ancestry import Process
from pregel.comm.soname import add_soname
from pregel.errors import PregelError

# mpi4py's wheel looks for MPICH under the first name only. Debian and Ubuntu use the second.
MPICH_SONAME, DEBIAN_MPICH_SONAME = "libmpi.so.12", "libmpich.so.12"
_OMPI_INFO_SECONDS = 60


class MissingLibrary(PregelError):
    """No MPI library can be loaded on this host, whatever the other hosts can do."""


@dataclass(frozen=True)
class Library:
    """The MPI library that mpi4py has loaded."""

    vendor: str
    version: str
    path: str | None

    @property
    def is_open_mpi(self) -> bool:
        return self.vendor == "Open MPI"

    @property
    def major_version(self) -> int:
        return int(self.version.partition(".")[0])

    @property
    def in_environment(self) -> bool:
        """Whether it was installed beside Python's packages, as the mpich wheel is."""
        return self.path is not None and Path(self.path).is_relative_to(os.path.realpath(sys.prefix))

    def __str__(self) -> str:
        return f"{self.vendor} {self.version}" + (f" ({self.path})" if self.path else "")

    def lacks_pmix(self) -> bool:
        """Whether this is an MPICH built without PMIx. False if unknown, as for the MPIs derived from MPICH."""
        options = _mpich_build_detail("configure")
        is_linked = any(Path(path).name.startswith("libpmix") for path in Process(os.getpid()).mapped_files)
        return self.vendor == "MPICH" and options is not None and "pmix" not in options and not is_linked

    def can_avoid_ucx(self) -> bool:
        """Whether this is MPICH 5 or later, built with both of its network modules."""
        device = _mpich_build_detail("Device") or ""
        return self.vendor == "MPICH" and "ucx" in device and "ofi" in device and self.major_version >= 5

    def needs_pmix(self) -> bool:
        """Whether this is an Open MPI built without Slurm's or Cray's PMI. False if unknown."""
        if not self.is_open_mpi:
            return False
        if self.major_version >= 5:
            return True
        mpiexec = self.matching_mpiexec()
        if mpiexec is None:
            return False
        try:
            command = [str(Path(mpiexec).resolve().with_name("ompi_info")), "--parsable"]
            info = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_OMPI_INFO_SECONDS)
        except (OSError, subprocess.TimeoutExpired):
            return False
        components = set(re.findall(rb"^mca:pmix:(\w+):", info.stdout, re.MULTILINE))
        return bool(components) and components.isdisjoint({b"s1", b"s2", b"cray"})

    def matching_mpiexec(self) -> str | None:
        """This library's launcher. It is looked for beside the library first, then on PATH."""
        beside = [str(folder / "bin") for folder in Path(self.path).parents[1:3]] if self.path else []
        family = "openmpi" if self.is_open_mpi else "mpich"
        for folder in [*beside, *os.get_exec_path()]:
            for name in (f"mpiexec.{family}", "mpiexec", "mpirun"):
                path = shutil.which(name, path=folder)
                if path and self.belongs_with(path):
                    return path
        return None

    def belongs_with(self, mpiexec: str) -> bool:
        """Whether a launcher is of this library's family, judged by the file that it links to and those beside it."""
        real = Path(os.path.realpath(mpiexec))
        if real.name in ("orterun", "prterun") or "openmpi" in real.name:
            return self.is_open_mpi
        if "hydra" in real.name or "mpich" in real.name:
            return not self.is_open_mpi
        return real.with_name("ompi_info").exists() == self.is_open_mpi


def find_library() -> Library | None:
    """Loads the library without starting it. None where there is no MPI; raises if the one chosen cannot be loaded."""
    try:
        mpi = load_mpi()
    except (ImportError, RuntimeError, OSError) as error:
        if chosen := os.environ.get("MPI4PY_LIBMPI"):
            reason = "; ".join(str(error).removeprefix("cannot load MPI library\n").splitlines())
            raise MissingLibrary(
                f"MPI4PY_LIBMPI is '{chosen}', but no MPI library can be loaded from there on {socket.gethostname()} "
                f"({reason}). Set it to the full path of a libmpi that every host has, or unset it."
            ) from None
        return None
    vendor, version = mpi.get_vendor()
    return Library(vendor, ".".join(map(str, version)), _mapped_library())


def load_mpi() -> Any:
    """The module mpi4py.MPI, without starting MPI."""
    import mpi4py

    if "mpi4py.MPI" not in sys.modules:
        mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
        _open_library()
    from mpi4py import MPI

    return MPI


def _open_library() -> None:
    try:
        importlib.util.find_spec("mpi4py.MPI")  # opens the library, to choose the extension that fits it
    except RuntimeError:
        if os.environ.get("MPI4PY_LIBMPI"):
            raise
        ctypes.CDLL(DEBIAN_MPICH_SONAME, ctypes.RTLD_GLOBAL)  # mpi4py looks first among the global symbols
    if (path := _mapped_library()) and Path(path).name.startswith("libmpich."):
        add_soname(path, MPICH_SONAME)


def _mapped_library() -> str | None:
    names = ("libmpi.", "libmpich.", "libmpi_cray.")
    return next((path for path in Process(os.getpid()).mapped_files if Path(path).name.startswith(names)), None)


def _mpich_build_detail(label: str) -> str | None:
    """What follows the label in MPICH's description of its build. None if the library has no such line."""
    line = re.search(f"^MPICH {label}:(.*)", load_mpi().Get_library_version(), re.MULTILINE)
    return line[1] if line else None
