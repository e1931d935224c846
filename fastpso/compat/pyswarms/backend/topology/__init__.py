"""Topologies, which decide each particle's neighbours."""

from fastpso.compat.pyswarms.backend.topology.base import Topology
from fastpso.compat.pyswarms.backend.topology.pyramid import Pyramid
from fastpso.compat.pyswarms.backend.topology.random import Random
from fastpso.compat.pyswarms.backend.topology.ring import Ring
from fastpso.compat.pyswarms.backend.topology.star import Star
from fastpso.compat.pyswarms.backend.topology.von_neumann import VonNeumann

__all__ = ["Pyramid", "Random", "Ring", "Star", "Topology", "VonNeumann"]
