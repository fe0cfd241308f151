"""The integrator under JAX, as NumPyro and BlackJAX need it: a callback, with its own gradient."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from pytensor.link.jax.dispatch import jax_funcify


def register(op_class: type) -> None:
    jax_funcify.register(op_class)(_compile)


def _compile(op: Any, **_: Any) -> Any:
    law = op.law
    positive = np.array([parameter.positive for parameter in law.parameters])

    def on_host(table: Any, params: Any) -> Any:
        return op.terms(np.asarray(table), np.asarray(params))

    @jax.custom_jvp
    def log_likelihood(table: Any, params: Any) -> Any:
        shape = jax.ShapeDtypeStruct((1 + law.width, table.shape[1]), jnp.float64)
        terms = jax.pure_callback(on_host, shape, table, params, vmap_method="sequential")
        return terms[0], terms[1:]

    @log_likelihood.defjvp
    def pushforward(primals: Any, tangents: Any) -> Any:
        (_, params), outputs = primals, log_likelihood(*primals)
        moves = (tangents[1] / jnp.where(positive, params, 1.0))[:, : law.width]
        # JAX's own second derivative is not provided: NaN says so, where 0 would pass for one.
        return outputs, ((outputs[1] * moves.T).sum(axis=0), jnp.full_like(outputs[1], jnp.nan) * moves.sum())

    return log_likelihood
