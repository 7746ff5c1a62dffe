ekfsfm_add_layer(pose
  align_points.cc
  camera.cc
  ekfpnp/ekfpnp.cc
  ekfpnp/smoother.cc
  filter/corrector.cc
  filter/motion_model.cc
  filter/paper_filter.cc
  filter/point_noise.cc
  filter/pose_filter.cc
  filter/robust_filter.cc
  inertial/imu_log.cc
  inertial/inertial_filter.cc
  inertial/inertial_state.cc
  lens/lens_parameters.cc
  lens/wide_lenses.cc
  rotation.cc
  similarity.cc
  single_view/control_points.cc
  single_view/epnp.cc
  single_view/least_squares_pose.cc
  single_view/p3p.cc
  single_view/ransac_pnp.cc
  single_view/through_pinhole.cc)
target_link_libraries(ekfsfm_pose PUBLIC Eigen3::Eigen)
# Otherwise -march=native in a user's code would change the layout of the structs that we share.
target_compile_definitions(ekfsfm_pose INTERFACE $<INSTALL_INTERFACE:EIGEN_MAX_STATIC_ALIGN_BYTES=16>)
ekfsfm_publish_layer(pose)
