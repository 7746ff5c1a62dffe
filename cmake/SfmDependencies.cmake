# What ekfsfm::sfm links. The installed package reads this too. Whoever includes it sets
# ekfsfm_find_mode.
find_package(OpenCV 4.5 ${ekfsfm_find_mode} COMPONENTS core imgproc features2d calib3d)
foreach(package IN ITEMS TBB hwy fmt glog)
  find_package(${package} ${ekfsfm_find_mode} CONFIG)
endforeach()
