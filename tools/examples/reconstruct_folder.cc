// Reconstructs an image folder or a video. Usage: reconstruct_folder INPUT OUT

#include <ekfsfm/io/reconstruct.h>

#include <iostream>

int main(int argc, char** argv) try {
  if (argc != 3) throw std::invalid_argument("usage: reconstruct_folder INPUT OUT");
  const ekfsfm::Result result = ekfsfm::Reconstruct(ekfsfm::Capture(argv[1]));
  result.Write(argv[2]);
  for (const std::string& warning : result.Warnings()) std::cerr << "warning: " << warning << '\n';
  const ekfsfm::Model& model = result.Scene().models[0];
  std::cout << model.frames << " frames and " << model.points.size() << " points\n";
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
