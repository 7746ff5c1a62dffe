ekfsfm_add_layer(sfm
  features/extractor.cc
  features/octave_band.cc
  features/scale_space.cc
  features/sift_kernels.cc
  features/simd.cc
  loops/drift.cc
  loops/loop_closer.cc
  loops/place_index.cc
  map/map.cc
  mapper.cc
  mapping/export.cc
  mapping/feature_schedule.cc
  mapping/map_builder.cc
  matching/descriptor_matcher.cc
  matching/epipolar.cc
  matching/epipolar_matcher.cc
  matching/guided_matcher.cc
  matching/klt.cc
  matching/match_kernels.cc
  matching/patch_alignment.cc
  parallel.cc
  refinement/block_system.cc
  refinement/bundle.cc
  refinement/map_refiner.cc
  refinement/pose_covariances.cc
  refinement/schur_system.cc
  registration/pose_method.cc
  registration/registrar.cc
  registration/sighting.cc
  rivals/ceppnp.cc
  rivals/mlpnp.cc
  rivals/ppnp.cc
  rivals/rivals.cc
  rivals/rpnp.cc
  rivals/sqpnp.cc
  start/starter.cc
  start/two_view.cc
  tracking/first_pose.cc
  tracking/mesh.cc
  tracking/object_model.cc
  tracking/object_tracker.cc
  triangulation/track_builder.cc
  triangulation/triangulate.cc)
target_link_libraries(ekfsfm_sfm
  PUBLIC ekfsfm::pose opencv_core
  PRIVATE opencv_imgproc opencv_features2d opencv_calib3d opencv_video TBB::tbb hwy::hwy fmt::fmt glog::glog)
# Highway compiles a file once for each target, and these would add nothing over their neighbours.
target_compile_definitions(ekfsfm_sfm PRIVATE "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL)")
set_source_files_properties(features/sift_kernels.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
ekfsfm_publish_layer(sfm)
