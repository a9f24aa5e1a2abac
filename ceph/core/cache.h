// A bounded map for many threads, which forgets what was used longest ago.
#pragma once

#include <list>
#include <map>
#include <memory>
#include <mutex>

namespace hierec_ceph {

template <class Key, class Value> class Cache {
  public:
    explicit Cache(size_t capacity) : capacity_(capacity) {}

    // `make` runs with no lock held, so two threads may both make a value. It may return null.
    template <class Make> std::shared_ptr<Value> get(const Key &key, Make make) {
        {
            std::lock_guard lock(mutex_);
            if (auto found = index_.find(key); found != index_.end()) {
                entries_.splice(entries_.begin(), entries_, found->second);
                return found->second->second;
            }
        }
        std::shared_ptr<Value> value = make();
        Entries entry{{key, value}};
        std::lock_guard lock(mutex_);
        if (value && index_.emplace(key, entry.begin()).second)
            entries_.splice(entries_.begin(), entry);
        if (entries_.size() > capacity_) {
            index_.erase(entries_.back().first);
            entries_.pop_back();
        }
        return value;
    }

    size_t size() const {
        std::lock_guard lock(mutex_);
        return entries_.size();
    }

  private:
    using Entries = std::list<std::pair<Key, std::shared_ptr<Value>>>;
    const size_t capacity_;
    mutable std::mutex mutex_;
    Entries entries_; // the latest first
    std::map<Key, typename Entries::iterator> index_;
};

} // namespace hierec_ceph
