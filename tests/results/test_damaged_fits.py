"""Saved fits that are damaged, that reach for other files, or that are opened with another law."""

import shutil

import h5py
import numpy as np
import pytensor.tensor as pt
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from places import SAVED

import fuzzylife as fl
from fuzzylife.limits import LIMITS
from fuzzylife.models import Lifetime
from fuzzylife.results import archive

VALUES = "values in a saved fit, beyond one for each byte of its file"


@pytest.fixture
def path(tmp_path):
    return shutil.copy(SAVED / "version-1-nuts.nc", tmp_path / "fit.nc")


def virtual(group, other):
    layout = h5py.VirtualLayout((8,), "u1")
    layout[:] = h5py.VirtualSource(other, "values", (8,))
    group.create_virtual_dataset("note", layout)


def packed_twice(group, _):
    layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    layout.set_chunk((8,))
    for _ in range(2):
        layout.set_deflate(9)
    h5py.h5d.create(group.id, b"note", h5py.h5t.NATIVE_UINT8, h5py.h5s.create_simple((8,)), layout)


def padded(group):
    note = group.create_dataset("note", (1, 1), "f8", maxshape=(None, None))
    for axis, name in zip(note.dims, "ab", strict=True):
        group.create_dataset(name, (10**5,), "f8", maxshape=(None,)).make_scale(name)
        axis.attach_scale(group[name])


ADDED = {
    "external": (
        lambda g, other: g.create_dataset("note", (8,), "u1", external=[(other, 0, 8)]),
        "another file",
    ),
    "virtual": (virtual, "another file"),
    "external link": (lambda g, other: g.update(note=h5py.ExternalLink(other, "values")), "is a link"),
    "soft link": (lambda g, _: g.update(note=h5py.SoftLink("/posterior")), "is a link"),
    "loop": (lambda g, _: g.update(note=g["/"]), "is a link"),
    "packed twice": (packed_twice, "is packed"),
    "long": (lambda g, _: g.create_dataset("note", (2**31,), "f8", chunks=(2**20,)), "limit"),
    "past int64": (lambda g, _: g.create_dataset("note", (2**32,) * 2, "u1", chunks=(1, 1)), "limit"),
    "wide": (lambda g, _: g.create_dataset("note", (10**5,), "S100000"), "limit"),
    "chunk": (lambda g, _: g.create_dataset("note", (1,), "f8", chunks=(2**28,), maxshape=(None,)), "limit"),
    "filler": (
        lambda g, _: g.create_dataset("note", (10**6,), h5py.string_dtype(), fillvalue="x" * 10**4),
        "limit",
    ),
}


@pytest.mark.parametrize("group", ["sample_stats", "log_likelihood"])
@pytest.mark.parametrize("name", ADDED)
def test_a_fit_that_reaches_beyond_its_file_is_refused_unread(name, group, path, tmp_path, monkeypatch):
    add, message = ADDED[name]
    with h5py.File(other := str(tmp_path / "other.h5"), "w") as file:
        file["values"] = np.arange(8, dtype="u1")
    with h5py.File(path, "r+") as file:
        add(file[group], other)
    monkeypatch.setattr(xr, "open_datatree", lambda *_, **__: pytest.fail("read"))
    with pytest.raises(fl.DataError, match=message):
        fl.load(path)


def test_a_variable_is_measured_as_it_would_be_padded(path):
    with h5py.File(path, "r+") as file:
        padded(file["sample_stats"])
    with pytest.raises(fl.DataError, match="limit"):
        fl.load(path)


def test_a_fit_as_it_was_saved_opens_whatever_its_size(tmp_path, monkeypatch):
    fit = Lifetime([1, 2, 4]).sample_prior(20_000, seed=1)
    fit.save(tmp_path / "fit.nc")
    monkeypatch.setitem(LIMITS, VALUES, 0)
    assert fl.load(tmp_path / "fit.nc").params == fit.params


def test_a_fit_that_was_compressed_opens(tmp_path):
    with xr.open_datatree(source := SAVED / "version-1-nuts.nc", engine="h5netcdf") as tree:
        packing = {"/constant_data": {"draws": {"zlib": True, "shuffle": True, "fletcher32": True}}}
        tree.to_netcdf(tmp_path / "fit.nc", engine="h5netcdf", encoding=packing)
    assert fl.load(tmp_path / "fit.nc").params == fl.load(source).params


def test_damage_is_found_before_hdf5_sees_it(path, monkeypatch):
    Lifetime([1, 2, 4]).mle().save(path)
    content = path.read_bytes()
    monkeypatch.setattr(h5py, "File", lambda *_: pytest.fail("read"))
    for k in [*range(0, len(content) - 48, 53), len(content) - 1]:
        path.write_bytes(content[:k] + bytes([content[k] ^ 1]) + content[k + 1 :])
        with pytest.raises(fl.DataError, match="is damaged"):
            fl.load(path)


def test_an_older_file_on_which_hdf5_would_loop_for_ever(path, monkeypatch):
    content = bytearray((SAVED / "version-1-censored.nc").read_bytes())
    content[1325] ^= 1  # in the size of a text
    path.write_bytes(content)
    monkeypatch.setattr(h5py, "File", lambda *_: pytest.fail("read"))
    with pytest.raises(fl.DataError, match="is damaged"):
        fl.load(path)


def test_a_fit_that_was_cut_short(path):
    content = path.read_bytes()
    for size in [0, 7, *range(100, len(content), 5000), len(content) - 1]:
        path.write_bytes(content[:size])
        with pytest.raises(fl.DataError, match="is damaged"):
            fl.load(path)


def as_text(group, name):
    shape, scales = group[name].shape, [axis[0] for axis in group[name].dims]
    del group[name]
    for axis, scale in zip(group.create_dataset(name, data=np.full(shape, b"x")).dims, scales, strict=True):
        axis.attach_scale(scale)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda file: file.pop("constant_data"),
        lambda file: file.pop("sample_stats"),
        lambda file: file["constant_data"].pop("draws"),
        lambda file: file["constant_data"].attrs.pop("fuzzylife_recipe"),
        lambda file: file["constant_data"].attrs.update(fuzzylife_sha256=[1, 2]),
        lambda file: file["constant_data"].attrs.update(fuzzylife_format=[1, 1]),
        lambda file: as_text(file["constant_data"], "draws"),
        lambda file: as_text(file["log_likelihood"], "lifetime"),
    ],
)
def test_a_part_that_is_missing_or_of_another_type(spoil, path):
    with h5py.File(path, "r+") as file:
        spoil(file)
    with pytest.raises(fl.DataError):
        fl.load(path)


def rewrite(path, change):
    """With checksums that hold."""
    recipe, arrays, _ = archive.read(path)
    change(recipe, arrays)
    labelled = {name: ([f"{name}{k}" for k in range(x.ndim)], x) for name, x in arrays.items()}
    archive.write(path, recipe, labelled, {})


@pytest.mark.parametrize(
    "change",
    [
        lambda recipe, _: recipe.update(model=[]),
        lambda recipe, _: recipe["model"].update(signature=1),
        lambda recipe, _: recipe["result"].pop("height"),
        lambda recipe, _: recipe["result"].update(height="high"),
        lambda _, arrays: arrays.update(mode=arrays["mode"][:1]),
        lambda _, arrays: arrays.update(basis=arrays["basis"].ravel()),
    ],
)
def test_a_recipe_that_does_not_fit_its_arrays(change, path):
    Lifetime([1, 2, 4]).mle().save(path)
    rewrite(path, change)
    with pytest.raises(fl.DataError, match="does not hold a fit"):
        fl.load(path)


TIMES = fl.triangular([1, 3, 6], [2, 4, 7], [3, 5, 8])
METHODS = {
    "mle": lambda model: model.mle(),
    "map": lambda model: model.map(),
    "bootstrap": lambda model: model.bootstrap(40, seed=1),
    "sample": lambda model: model.sample(100, chains=2, seed=1),
    "prior": lambda model: model.sample_prior(50, seed=1),
    "integrate": lambda model: model.integrate(),
    "fuzzy": lambda model: model.fuzzy_estimate([0.5, 1]),
}


@pytest.fixture(scope="module")
def laws():
    hazards = {
        "fitted": lambda t, scale: (t / scale) ** 2,
        "rewritten": lambda t, scale: pt.exp(2 * (pt.log(t) - pt.log(scale))),
        "steeper": lambda t, scale: (t / scale) ** 2.01,
        "other past the data": lambda t, scale: (t / scale) ** 2 + pt.maximum(t - 10, 0),
    }
    return {name: fl.family("mine", cumulative_hazard=each) for name, each in hazards.items()}


@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
@pytest.mark.parametrize("method", METHODS)
def test_every_kind_of_fit_knows_its_law(method, laws, path):
    fit = METHODS[method](Lifetime(TIMES, laws["fitted"]))
    fit.save(path)
    loaded = fl.load(path, families=laws["rewritten"])
    assert_allclose(loaded.summary()["lower"], fit.summary()["lower"])
    for name in "steeper", "other past the data":
        with pytest.raises(fl.DataError, match="fitted with another law"):
            fl.load(path, families=laws[name])


@pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning")
@pytest.mark.parametrize("method", ["mle", "integrate", "fuzzy"])
def test_a_file_with_no_signature_knows_its_law_by_its_numbers(method, laws, path):
    fit = METHODS[method](Lifetime(TIMES, laws["fitted"]))
    fit.save(path)
    rewrite(path, lambda recipe, _: recipe["model"].pop("signature"))
    assert fl.load(path, families=laws["fitted"]).summary().equals(fit.summary())
    with pytest.raises(fl.DataError, match="fitted with another law"):
        fl.load(path, families=laws["steeper"])
