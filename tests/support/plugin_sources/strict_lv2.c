/* A gain times a CV input, which aborts when the host breaks a rule of LV2. A new gain goes by way of the worker. */
#include <assert.h>
#include <lv2/atom/atom.h>
#include <lv2/buf-size/buf-size.h>
#include <lv2/core/lv2_util.h>
#include <lv2/options/options.h>
#include <lv2/urid/urid.h>
#include <lv2/worker/worker.h>
#include <stdlib.h>

enum { IN, OUT, GAIN, CV_IN, CV_OUT, EVENTS_IN, EVENTS_OUT, ODD, PORTS };
typedef struct {
    void *ports[PORTS];
    LV2_Worker_Schedule *schedule;
    uint32_t sequence, chunk, most_frames, active, in_run, in_cycle;
    float asked, gain;
} Plugin;

static LV2_Handle instantiate(const LV2_Descriptor *d, double rate, const char *bundle, const LV2_Feature *const *all) {
    Plugin *self = calloc(1, sizeof *self);
    LV2_URID_Map *map = lv2_features_data(all, LV2_URID__map);
    LV2_URID_Unmap *unmap = lv2_features_data(all, LV2_URID__unmap);
    for (const LV2_Options_Option *option = lv2_features_data(all, LV2_OPTIONS__options); option->key; option++)
        if (!strcmp(unmap->unmap(unmap->handle, option->key), LV2_BUF_SIZE__maxBlockLength))
            self->most_frames = *(const int32_t *)option->value;
    self->schedule = lv2_features_data(all, LV2_WORKER__schedule);
    self->sequence = map->map(map->handle, LV2_ATOM__Sequence);
    self->chunk = map->map(map->handle, LV2_ATOM__Chunk);
    return self;
}
static void connect_port(LV2_Handle self, uint32_t port, void *data) { ((Plugin *)self)->ports[port] = data; }
static void activate(LV2_Handle self) { assert(!((Plugin *)self)->active++); }
static void deactivate(LV2_Handle self) { assert(((Plugin *)self)->active--); }
static void cleanup(LV2_Handle self) { assert(!((Plugin *)self)->active); free(self); }

static void run(LV2_Handle handle, uint32_t frames) {
    Plugin *self = handle;
    float **ports = (float **)self->ports;
    LV2_Atom *in = self->ports[EVENTS_IN], *out = self->ports[EVENTS_OUT];
    assert(self->active && !self->in_cycle && frames >= 1 && frames <= self->most_frames && ports[IN] != ports[OUT]);
    assert(in->type == self->sequence && in->size == 8 && out->type == self->chunk && out->size >= 200000);
    self->in_run = self->in_cycle = 1;
    memset(out + 1, 0, out->size);
    *out = (LV2_Atom){8, self->sequence};
    if (*ports[GAIN] != self->asked) {
        self->asked = *ports[GAIN];
        self->schedule->schedule_work(self->schedule->handle, sizeof(float), &self->asked);
    }
    for (uint32_t i = 0; i < frames; i++) ports[CV_OUT][i] = ports[OUT][i] = ports[IN][i] * ports[CV_IN][i] * self->gain;
    self->in_run = 0;
}

static LV2_Worker_Status work(LV2_Handle self, LV2_Worker_Respond_Function respond, void *to, uint32_t size,
                              const void *data) {
    return respond(to, size, data);
}
static LV2_Worker_Status respond(LV2_Handle handle, uint32_t size, const void *data) {
    Plugin *self = handle;
    assert(self->in_cycle && !self->in_run && size == sizeof(float));
    self->gain = *(const float *)data;
    return LV2_WORKER_SUCCESS;
}
static LV2_Worker_Status end_run(LV2_Handle self) { return ((Plugin *)self)->in_cycle = 0; }
static const void *extension_data(const char *uri) {
    static const LV2_Worker_Interface worker = {work, respond, end_run};
    return strcmp(uri, LV2_WORKER__interface) ? NULL : &worker;
}

const LV2_Descriptor *lv2_descriptor(uint32_t index) {
    static const LV2_Descriptor descriptor = {
        "urn:partita:test:strict", instantiate, connect_port, activate, run, deactivate, cleanup, extension_data};
    return index ? NULL : &descriptor;
}
