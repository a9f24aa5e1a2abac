// What Ceph looks for in the shared object.
#include "code.h"
#include "erasure-code/ErasureCodePlugin.h"

namespace {

struct Plugin final : ceph::ErasureCodePlugin {
    int factory(const std::string &, ceph::ErasureCodeProfile &profile,
                ceph::ErasureCodeInterfaceRef *made, std::ostream *message) override {
        auto code = std::make_shared<hierec_ceph::Code>();
        int error = code->init(profile, message);
        if (!error) *made = code;
        return error;
    }
};

} // namespace

const char *__erasure_code_version() { return PLUGIN_CEPH_VERSION; }

int __erasure_code_init(char *name, char *) {
    auto plugin = std::make_unique<Plugin>();
    int error = ceph::ErasureCodePluginRegistry::instance().add(name, plugin.get());
    if (!error) static_cast<void>(plugin.release()); // the registry deletes it
    return error;
}
