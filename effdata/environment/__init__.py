"""The statistics of the stimulus: priors over one variable, and covariances of many inputs."""

from effdata.environment.covariance import Covariance
from effdata.environment.discrimination import read_discrimination
from effdata.environment.inputs import input_covariance
from effdata.environment.prior import Prior
from effdata.environment.scalar import scalar_prior

__all__ = ["Covariance", "Prior", "input_covariance", "read_discrimination", "scalar_prior"]
