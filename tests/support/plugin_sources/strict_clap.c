/* A mono gain that aborts when the host breaks a rule of CLAP. A new gain is heard only after a main-thread callback.
   Its state is one factor, which no parameter shows. A negative one adds a parameter, and a gain of 3.5 renames it. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include "clap/entry.h"
#include "clap/ext/audio-ports.h"
#include "clap/ext/latency.h"
#include "clap/ext/params.h"
#include "clap/ext/state.h"
#include "clap/ext/thread-check.h"
#include "clap/plugin-factory.h"

typedef struct {
    clap_plugin_t plugin;
    const clap_host_t *host;
    const clap_host_thread_check_t *threads;
    bool active, processing;
    uint32_t most_frames;
    int64_t time;
    double asked, gain, factor;
} Plugin;

#define SELF Plugin *self = (Plugin *)plugin
#define MAIN(rule) SELF; assert(self->threads->is_main_thread(self->host) && (rule))
#define AUDIO(rule) SELF; assert(self->threads->is_audio_thread(self->host) && self->active && (rule))
typedef const clap_plugin_t *P;
enum { GAIN_ID = 77 };

static bool init(P plugin) {
    SELF;
    self->threads = self->host->get_extension(self->host, CLAP_EXT_THREAD_CHECK);
    return self->threads->is_main_thread(self->host) && !self->threads->is_audio_thread(self->host);
}
static void destroy(P plugin) { MAIN(!self->active); free(self); }
static bool activate(P plugin, double rate, uint32_t least, uint32_t most) {
    MAIN(!self->active && least >= 1);
    self->most_frames = most;
    return self->active = true;
}
static void deactivate(P plugin) { MAIN(self->active && !self->processing); self->active = false; }
static bool start(P plugin) { AUDIO(!self->processing); return self->processing = true; }
static void stop(P plugin) { AUDIO(self->processing); self->processing = false; }
static void reset(P plugin) { AUDIO(true); }
static void on_main_thread(P plugin) {
    MAIN(true);
    const clap_host_params_t *params = self->host->get_extension(self->host, CLAP_EXT_PARAMS);
    self->gain = self->asked;
    if (self->gain == 3.5) params->rescan(self->host, CLAP_PARAM_RESCAN_INFO);
}

static void take(Plugin *self, const clap_input_events_t *events) {
    for (uint32_t i = 0; i < events->size(events); i++) {
        const clap_event_param_value_t *event = (const void *)events->get(events, i);
        assert(event->header.size == sizeof *event && event->header.type == CLAP_EVENT_PARAM_VALUE);
        assert(event->param_id == GAIN_ID && event->note_id == -1 && event->key == -1);
        self->asked = event->value;
        self->host->request_callback(self->host);
    }
}
static clap_process_status process(P plugin, const clap_process_t *call) {
    AUDIO(self->processing && call->frames_count >= 1 && call->frames_count <= self->most_frames);
    assert(call->steady_time >= self->time && call->audio_inputs_count == 1 && call->audio_outputs_count == 1);
    self->time = call->steady_time + call->frames_count;
    take(self, call->in_events);
    for (uint32_t i = 0; i < call->frames_count; i++)
        call->audio_outputs->data32[0][i] = self->gain * self->factor * call->audio_inputs->data32[0][i];
    return self->gain == 4 ? CLAP_PROCESS_ERROR : CLAP_PROCESS_CONTINUE;
}

static uint32_t port_count(P plugin, bool input) { MAIN(!self->active); return 1; }
static bool port(P plugin, uint32_t index, bool input, clap_audio_port_info_t *info) {
    *info = (clap_audio_port_info_t){.flags = CLAP_AUDIO_PORT_IS_MAIN, .channel_count = 1};
    return true;
}
static uint32_t param_count(P plugin) { MAIN(true); return 1 + (self->factor < 0); }
static bool param(P plugin, uint32_t index, clap_param_info_t *info) {
    *info = (clap_param_info_t){.id = GAIN_ID, .name = "Gain", .max_value = 4, .default_value = 1};
    if (index) *info = (clap_param_info_t){.id = GAIN_ID + 1, .name = "Extra", .max_value = 4, .default_value = 1};
    if (index && ((Plugin *)plugin)->gain == 3.5) strcpy(info->name, "Renamed");
    return true;
}
static bool value(P plugin, clap_id id, double *out) { MAIN(id >= GAIN_ID); *out = self->asked; return true; }
static bool show(P plugin, clap_id id, double value, char *text, uint32_t room) { MAIN(true); return false; }
static void flush(P plugin, const clap_input_events_t *in, const clap_output_events_t *out) {
    SELF;
    assert((self->active ? self->threads->is_audio_thread : self->threads->is_main_thread)(self->host));
    take(self, in);
}
static uint32_t latency(P plugin) { MAIN(self->active); return 0; }
static bool save(P plugin, const clap_ostream_t *out) { MAIN(true); return out->write(out, &self->factor, 8) == 8; }
static bool load(P plugin, const clap_istream_t *in) { MAIN(true); return in->read(in, &self->factor, 8) == 8; }

static const void *extension(P plugin, const char *id) {
    static const clap_plugin_audio_ports_t ports = {port_count, port};
    static const clap_plugin_params_t params = {param_count, param, value, show, NULL, flush};
    static const clap_plugin_latency_t delay = {latency};
    static const clap_plugin_state_t state = {save, load};
    if (!strcmp(id, CLAP_EXT_AUDIO_PORTS)) return &ports;
    if (!strcmp(id, CLAP_EXT_PARAMS)) return &params;
    if (!strcmp(id, CLAP_EXT_LATENCY)) return &delay;
    return strcmp(id, CLAP_EXT_STATE) ? NULL : &state;
}

static const clap_plugin_descriptor_t descriptors[] = {
    {CLAP_VERSION_INIT, "test.strict", "Strict"}, {CLAP_VERSION_INIT, "test.strict.clap", "Strict twin"}};
static uint32_t count(const clap_plugin_factory_t *factory) { return 2; }
static const clap_plugin_descriptor_t *describe(const clap_plugin_factory_t *factory, uint32_t index) {
    return &descriptors[index];
}
static P create(const clap_plugin_factory_t *factory, const clap_host_t *host, const char *id) {
    Plugin *self = malloc(sizeof *self);
    *self = (Plugin){
        {descriptors, NULL, init, destroy, activate, deactivate, start, stop, reset, process, extension, on_main_thread},
        host, .asked = 1, .gain = 1, .factor = 1};
    return &self->plugin;
}

static int inits;
static bool entry_init(const char *path) { assert(!inits++); return true; }
static void entry_deinit(void) { inits--; }
static const void *get_factory(const char *id) {
    static const clap_plugin_factory_t factory = {count, describe, create};
    assert(inits == 1);
    return strcmp(id, CLAP_PLUGIN_FACTORY_ID) ? NULL : &factory;
}
const clap_plugin_entry_t clap_entry = {CLAP_VERSION_INIT, entry_init, entry_deinit, get_factory};
