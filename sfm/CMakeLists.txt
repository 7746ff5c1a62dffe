ekfsfm_add_layer(sfm
  audit/auditor.cc
  audit/evidence.cc
  features/extractor.cc
  features/octave_band.cc
  features/scale_space.cc
  features/sift_kernels.cc
  features/simd.cc
  features/warped_views.cc
  loops/drift.cc
  loops/loop_closer.cc
  loops/place_index.cc
  loops/segment_joiner.cc
  map/cut.cc
  map/map.cc
  mapper.cc
  mapping/default_pipeline.cc
  mapping/feature_schedule.cc
  mapping/frame_intake.cc
  mapping/keyframe_policy.cc
  mapping/paper_pipeline.cc
  mapping/pipeline.cc
  mapping/pipeline_finish.cc
  matching/descriptor_matcher.cc
  matching/epipolar.cc
  matching/epipolar_matcher.cc
  matching/guided_matcher.cc
  matching/intruders.cc
  matching/klt.cc
  matching/match_kernels.cc
  matching/pair_geometry.cc
  matching/patch_alignment.cc
  order/order_finder.cc
  parallel.cc
  refinement/adjustment_schedule.cc
  refinement/block_system.cc
  refinement/bundle.cc
  refinement/followers.cc
  refinement/map_bundle.cc
  refinement/map_refiner.cc
  refinement/pose_covariances.cc
  refinement/schur_system.cc
  refinement/slides.cc
  refinement/turns.cc
  registration/backfill.cc
  registration/flow_matcher.cc
  registration/map_matcher.cc
  registration/pair_matcher.cc
  registration/pair_placer.cc
  registration/pose_method.cc
  registration/relocaliser.cc
  registration/sighting.cc
  registration/view_filter.cc
  result/conclude.cc
  result/diagnosis.cc
  result/export.cc
  result/messages.cc
  result/weak_ties.cc
  rivals/ceppnp.cc
  rivals/mlpnp.cc
  rivals/ppnp.cc
  rivals/rivals.cc
  rivals/rpnp.cc
  rivals/sqpnp.cc
  start/first_points.cc
  start/starter.cc
  start/two_view.cc
  tracking/first_pose.cc
  tracking/mesh.cc
  tracking/object_model.cc
  tracking/object_tracker.cc
  tracking/paper_tracker.cc
  tracking/robust_tracker.cc
  triangulation/track_builder.cc
  triangulation/triangulate.cc
  triangulation/triangulator.cc)
target_link_libraries(ekfsfm_sfm
  PUBLIC ekfsfm::pose opencv_core
  PRIVATE opencv_imgproc opencv_features2d opencv_calib3d opencv_video TBB::tbb hwy::hwy fmt::fmt glog::glog)
# Highway compiles a file once for each target, and these would add nothing over their neighbours.
target_compile_definitions(ekfsfm_sfm PRIVATE "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL)")
set_source_files_properties(features/sift_kernels.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
if(CMAKE_CXX_FLAGS MATCHES "-fsanitize=thread")
  # The file says why. A source with options of its own is in no batch.
  set_source_files_properties(parallel.cc PROPERTIES COMPILE_OPTIONS -fno-sanitize=thread)
endif()
ekfsfm_publish_layer(sfm)
