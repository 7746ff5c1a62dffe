// Preloaded, this makes any device a Video4Linux camera. It shows the grey 640x480 frames of the
// file $FRAMES at 30 a second, and presses Ctrl-C at the last.

#include <dlfcn.h>
#include <linux/videodev2.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <fstream>

namespace {

constexpr int kCameraBytes = 640 * 480;
constexpr int kCameraBuffers = 32;
// Of each buffer's offset. Whole pages.
constexpr off_t kCameraSpacing = 1 << 20;

int camera_file = -1;
std::array<char*, kCameraBuffers> camera_buffers = {};

void ShowNextFrame(v4l2_buffer& buffer) {
  static std::ifstream frames(std::getenv("FRAMES"), std::ios::binary);
  static int count = 0;
  const int micros = 1'000'000 + count * 33'333;
  buffer.index = count++ % kCameraBuffers;
  buffer.bytesused = kCameraBytes;
  buffer.timestamp = {micros / 1'000'000, micros % 1'000'000};
  usleep(33'333);
  if (frames.read(camera_buffers[buffer.index], kCameraBytes) && frames.peek() == EOF)
    std::raise(SIGINT);
}

// False for what such a camera does not know.
bool AnswerAsCamera(unsigned request, void* data) {
  auto* buffer = static_cast<v4l2_buffer*>(data);
  switch (request) {
    case VIDIOC_QUERYCAP:
      static_cast<v4l2_capability*>(data)->capabilities =
          V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_STREAMING;
      return true;
    case VIDIOC_G_FMT:
    case VIDIOC_S_FMT: {
      v4l2_pix_format& format = static_cast<v4l2_format*>(data)->fmt.pix;
      format.width = 640;
      format.height = 480;
      format.pixelformat = V4L2_PIX_FMT_GREY;
      return true;
    }
    case VIDIOC_G_PARM:
      static_cast<v4l2_streamparm*>(data)->parm.capture.timeperframe = {1, 30};
      return true;
    case VIDIOC_REQBUFS:
      static_cast<v4l2_requestbuffers*>(data)->count = kCameraBuffers;
      return true;
    case VIDIOC_QUERYBUF:
      buffer->length = kCameraBytes;
      buffer->m.offset = buffer->index * kCameraSpacing;
      return true;
    case VIDIOC_DQBUF: ShowNextFrame(*buffer); return true;
    case VIDIOC_G_INPUT: *static_cast<int*>(data) = 0; return true;
    default:
      return request == VIDIOC_ENUMINPUT || request == VIDIOC_QBUF || request == VIDIOC_STREAMON ||
             request == VIDIOC_STREAMOFF;
  }
}

}  // namespace

extern "C" int FakeIoctl(int file, unsigned long request, void* data) __asm__("ioctl");
extern "C" void* FakeMmap(void* at, size_t size, int access, int flags, int file,
                          off_t offset) __asm__("mmap64");

int FakeIoctl(int file, unsigned long request, void* data) {
  if (_IOC_TYPE(request) != 'V')
    return reinterpret_cast<decltype(&FakeIoctl)>(dlsym(RTLD_NEXT, "ioctl"))(file, request, data);
  camera_file = file;
  errno = ENODATA;
  return AnswerAsCamera(request, data) ? 0 : -1;
}

void* FakeMmap(void* at, size_t size, int access, int flags, int file, off_t offset) {
  const bool is_camera = file >= 0 && file == camera_file;
  void* memory = reinterpret_cast<decltype(&FakeMmap)>(dlsym(RTLD_NEXT, "mmap64"))(
      at, size, access, flags, file, is_camera ? 0 : offset);
  if (is_camera) camera_buffers.at(offset / kCameraSpacing) = static_cast<char*>(memory);
  return memory;
}
