#include "gate.h"

void hb_gate_enter(struct hb_gate *gate, struct hb_request *request, uint32_t weight,
                   hb_step *resume) {
    request->next = NULL;
    request->weight = weight;
    request->resume = resume;

    hb_spin_lock(&gate->lock);
    bool admitted = !gate->head && gate->room >= weight;
    if (admitted) {
        gate->room -= weight;
    } else {
        *(gate->head ? &gate->tail->next : &gate->head) = request;
        gate->tail = request;
    }
    hb_spin_unlock(&gate->lock);

    if (admitted) resume(request);
}

void hb_gate_leave(struct hb_gate *gate, uint32_t weight) {
    struct hb_request *admitted = NULL, **end = &admitted;

    hb_spin_lock(&gate->lock);
    gate->room += weight;
    while (gate->head && gate->room >= gate->head->weight) {
        gate->room -= gate->head->weight;
        *end = gate->head;
        end = &gate->head->next;
        gate->head = *end;
    }
    *end = NULL;
    hb_spin_unlock(&gate->lock);

    while (admitted) {
        struct hb_request *request = admitted;
        admitted = request->next;
        hb_host_post(request->channel, request->resume, request);
    }
}
