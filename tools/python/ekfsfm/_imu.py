"""An IMU that is fixed to the camera. Units are seconds, metres and radians."""

from dataclasses import dataclass

from ekfsfm._arrays import Floats


@dataclass(frozen=True, eq=False)
class Imu:
    """What is known of an IMU. A `Mapper` estimates what is None.

    `time_offset` is the IMU's time of an instant less the camera's. The noises are densities, as
    Kalibr states them, and by default those of a phone.
    """

    cam_from_imu: Floats | None = None
    time_offset: float | None = None
    gyroscope_noise: float = 5e-4
    accelerometer_noise: float = 5e-3
    gyroscope_walk: float = 5e-5
    accelerometer_walk: float = 3e-3


@dataclass(frozen=True, eq=False)
class ImuState:
    """The IMU's velocity in world axes, the readings' biases, and their 9x9 covariance."""

    velocity: Floats
    gyroscope_bias: Floats
    accelerometer_bias: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False)
class ImuFit:
    """How an IMU fits the images. The rest holds only if `refusal` is empty.

    `unexplained_rotation` is a share of the changes in the camera's rate of turn. `noise_factor` is
    how many times its stated noise the fit needed.
    """

    refusal: str
    cam_from_imu: Floats
    time_offset: float
    rotation_sigma: float
    translation_sigma: float
    time_offset_sigma: float
    gyroscope_bias: Floats
    accelerometer_bias: Floats
    unexplained_rotation: float
    noise_factor: float
